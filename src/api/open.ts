import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { type CompileEnvironment, compileProject, type RenderCache } from '../compile/index.js';
import { cycleErrors, Graph } from '../dag/index.js';
import {
  DBT_COMPATIBILITY,
  DBT_GLOBALS,
  DBT_SETTING_NAMES,
  findProjectRoot,
  isProjectRoot,
  needsAssembly,
  prepareRecords,
  targetKeys,
} from '../dbt/index.js';
import { type Diagnostic, diagnosticsOf, fail, Secrets, SlsbError } from '../diagnostics/index.js';
import { MATERIALIZATIONS, type OpenProject } from '../engine/index.js';
import { SEED_EXTENSIONS, SEED_OPTION_KEYS } from '../ingest/seeds/index.js';
import { BUILT_IN_SOURCE_FUNCTIONS } from '../ingest/sources/index.js';
import { type Project, ProjectFiles, readOwnSettings, readProject, type SourceCache } from '../project/index.js';
import {
  type CommandFlags,
  chooseTarget,
  earlySettingRenderer,
  GLOBALS,
  type Inputs,
  MacroLibrary,
  namedSelectors,
  Progress,
  templateLoader,
} from '../render/index.js';
import { createTarget, ignoredConfigKeys, MODEL_CONFIG_KEYS, type Target } from '../targets/index.js';

export interface LoadOptions {
  /** The project's folder. Without it, the project is found upwards from `cwd`. */
  readonly projectDir?: string;
  readonly cwd?: string;
  /**
   * Makes the project's folder the process's own, and is called if the database runs in this process. Only from there
   * does DuckDB give the `filename` of a pattern's files as relative paths.
   */
  readonly enter?: (folder: string) => void;
  /** A target's name, or a URL. */
  readonly target?: string;
  readonly vars?: Readonly<Record<string, unknown>>;
  readonly threads?: number;
  /** For a dbt project: the folder of profiles.yml, and the profile in it. */
  readonly profilesDir?: string;
  readonly profile?: string;
  /** Defaults to the process's. */
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** Learns the passwords and keys that the project uses, so that the caller can hide them in its own output. */
  readonly secrets?: Secrets;
  /** Receives what templates log, and notices such as waiting for a lock. */
  readonly onMessage?: (text: string) => void;
}

export interface OpenOptions extends LoadOptions, CommandFlags {
  /** What templates see as the running command. */
  readonly command?: string;
  readonly fullRefresh?: boolean;
  /** Outside any project, gives an empty one in `cwd` instead of an error. */
  readonly optional?: boolean;
  /** What an earlier load read and rendered, for one who knows that it still holds. */
  readonly caches?: { readonly sources: SourceCache; readonly renderings?: RenderCache };
}

export interface OpenEnvironment {
  readonly environment: CompileEnvironment;
  readonly target: Target;
  readonly diagnostics: readonly Diagnostic[];
}

const MOST_DEFAULT_THREADS = 4;

/** Loads and compiles a project without connecting. Throws only if its settings or target are wrong. */
export async function openProject(options: OpenOptions = {}): Promise<OpenProject> {
  const { environment, target, diagnostics } = await openEnvironment(options);
  const manifest = await compileProject(environment, options.caches?.renderings);
  const graph = new Graph(
    manifest.nodes,
    await namedSelectors(environment),
    environment.project.buildDefaults?.indirectSelection,
  );
  return { manifest, graph, target, diagnostics: [...diagnostics, ...manifest.diagnostics, ...cycleErrors(graph)] };
}

/** Reads a project and chooses its target, but compiles nothing. */
export async function openEnvironment(options: OpenOptions): Promise<OpenEnvironment> {
  const inputs = inputsOf(options);
  const diagnostics: Diagnostic[] = [];
  const project = await readFiles(options, inputs, diagnostics);
  const { setting, target } = await targetOf(project, inputs, options);
  diagnostics.push(...(setting.warnings ?? []));
  if (target.exploration?.writeParquet) options.enter?.(project.root);
  const threads =
    options.threads ??
    setting.threads ??
    project.threads ??
    Math.min(MOST_DEFAULT_THREADS, Math.max(2, os.availableParallelism()));
  const { type, database, schema, attributes } = target.info;
  const environment: CompileEnvironment = {
    ...inputs,
    project,
    target: {
      name: setting.name,
      type,
      database,
      schema,
      threads,
      attributes: {
        ...(project.profile && targetKeys(type, setting.output ?? {})),
        ...setting.attributes,
        ...attributes,
      },
    },
    naming: target.dialect,
    macros: new MacroLibrary(project),
    globals: new Map([...GLOBALS, ...DBT_GLOBALS]),
    prepareGlobals: prepareRecords,
    compatibility: DBT_COMPATIBILITY,
    materializations: MATERIALIZATIONS,
    invocation: {
      id: randomUUID(),
      startedAt: new Date(),
      command: options.command ?? 'build',
      fullRefresh: options.fullRefresh ?? false,
      flags: options,
    },
    moreConfigKeys: { model: MODEL_CONFIG_KEYS, seed: SEED_OPTION_KEYS },
    ignoredConfigKeys: ignoredConfigKeys(type),
    sourceFunctions: new Set(
      project.rules.extensions
        ? [...BUILT_IN_SOURCE_FUNCTIONS, ...[...project.sourceFunctions.keys()].map((name) => name.toLowerCase())]
        : [],
    ),
    progress: new Progress(),
    loadTemplate: templateLoader(project.root),
    log: (text) => options.onMessage?.(text),
  };
  return { environment, target, diagnostics };
}

export function inputsOf({ vars = {}, env = process.env, secrets = new Secrets() }: LoadOptions): Inputs {
  return { vars, env, secrets, settingNames: DBT_SETTING_NAMES };
}

async function readFiles(options: OpenOptions, inputs: Inputs, diagnostics: Diagnostic[]): Promise<Project> {
  const root = projectRoot(options);
  const files = new ProjectFiles(root, options.caches?.sources);
  const own = readOwnSettings(files, SEED_EXTENSIONS, diagnostics);
  if (!needsAssembly(root)) return readProject(files, own, diagnostics);
  const { assemble } = await import('../dbt/project/assemble.js');
  const more = {
    root,
    seedExtensions: SEED_EXTENSIONS,
    env: inputs.env,
    profile: options.profile,
    profilesDir: options.profilesDir && path.resolve(options.cwd ?? '', options.profilesDir),
    render: earlySettingRenderer(inputs),
  };
  return assemble(files, own, more, diagnostics);
}

export function projectRoot({ projectDir, cwd = process.cwd(), optional }: OpenOptions): string {
  const hint = 'run slsb init to make one, or give --project-dir';
  if (projectDir === undefined) {
    return (
      findProjectRoot(cwd) ??
      (optional ? path.resolve(cwd) : fail(`there is no slsb.yml in ${cwd} or above it`, { hint }))
    );
  }
  const folder = path.resolve(cwd, projectDir);
  if (!fs.existsSync(folder)) fail(`the project folder ${projectDir} does not exist`);
  return isProjectRoot(folder) || optional ? folder : fail(`there is no slsb.yml in ${projectDir}`, { hint });
}

async function targetOf(project: Project, inputs: Inputs, options: OpenOptions) {
  const setting = await chooseTarget(project, inputs, options.target);
  // To someone who explores, a plain name means what the project built.
  const schemaInPath = options.optional ? 'first' : project.rules.schemaInPath;
  try {
    return {
      setting,
      target: createTarget({ ...setting, schemaInPath, root: project.root, env: inputs.env, secrets: inputs.secrets }),
    };
  } catch (thrown) {
    throw new SlsbError(diagnosticsOf(thrown).map((diagnostic) => ({ span: setting.span, ...diagnostic })));
  }
}
