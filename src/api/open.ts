import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Workspace } from '../build/index.js';
import { cycleErrors, Graph } from '../dag/index.js';
import { type Diagnostic, diagnosticsOf, fail, hasErrors, Secrets, SlsbError } from '../diagnostics/index.js';
import { SEED_EXTENSIONS, SEED_OPTION_KEYS } from '../ingest/seeds/index.js';
import { BUILT_IN_SOURCE_FUNCTIONS } from '../ingest/sources/index.js';
import { findProjectRoot, isProjectRoot, loadProject, type Settings, type SourceCache } from '../project/index.js';
import {
  chooseTarget,
  compileProject,
  type Environment,
  earlySettingRenderer,
  type Inputs,
  MacroLibrary,
  namedSelectors,
  type Pause,
  Progress,
  type RenderCache,
  templateLoader,
} from '../render/index.js';
import { createTarget, MODEL_CONFIG_KEYS, type Target } from '../targets/index.js';

export interface LoadOptions {
  /** The project's folder. Without it, the project is found upwards from `cwd`. */
  readonly projectDir?: string;
  readonly cwd?: string;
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

export interface OpenOptions extends LoadOptions {
  /** What templates see as the running command. */
  readonly command?: string;
  readonly fullRefresh?: boolean;
  /** Outside any project, gives an empty one in `cwd` instead of an error. */
  readonly optional?: boolean;
  /** What an earlier load read and rendered, for one who knows that it still holds. */
  readonly caches?: { readonly sources: SourceCache; readonly renderings: RenderCache };
}

/** A loaded and compiled project, with the target that it is compiled for. */
export interface OpenProject extends Workspace {
  /** All of the project's errors and warnings. With errors it can be queried, but not built. */
  readonly diagnostics: readonly Diagnostic[];
}

export interface OpenEnvironment {
  readonly environment: Environment;
  readonly target: Target;
  readonly diagnostics: readonly Diagnostic[];
}

/** Follows the loading of a project. */
interface Observer {
  /** Takes the place of `env` for all but the target's own settings. */
  readonly env?: Inputs['env'];
  /** Gathers the files that are read. */
  readonly sources?: SourceCache;
  /** Awaited once the target is chosen, before the models are read. */
  onTarget?(target: Target, settings: Settings): Promise<void>;
}

const MOST_DEFAULT_THREADS = 4;

/** Loads and compiles a project without connecting. Throws only if its settings or target are wrong. */
export async function openProject(options: OpenOptions = {}): Promise<OpenProject> {
  return compileEnvironment(await openEnvironment(options), options.caches?.renderings);
}

export async function compileEnvironment(
  { environment, target, diagnostics }: OpenEnvironment,
  cache?: RenderCache,
  pause?: Pause,
): Promise<OpenProject> {
  const manifest = await compileProject(environment, cache, pause);
  const graph = new Graph(manifest.nodes, await namedSelectors(environment));
  return { manifest, graph, target, diagnostics: [...diagnostics, ...manifest.diagnostics, ...cycleErrors(graph)] };
}

/** Reads a project and chooses its target, but compiles nothing. */
export async function openEnvironment(options: OpenOptions, observer: Observer = {}): Promise<OpenEnvironment> {
  const root = projectRoot(options);
  const given = {
    vars: options.vars ?? {},
    env: options.env ?? process.env,
    secrets: options.secrets ?? new Secrets(),
  };
  const inputs = { ...given, env: observer.env ?? given.env };
  let chosen: Awaited<ReturnType<typeof targetOf>> | undefined;
  const loaded = await loadProject({
    root,
    seedExtensions: SEED_EXTENSIONS,
    cache: observer.sources ?? options.caches?.sources,
    env: inputs.env,
    profile: options.profile,
    profilesDir: options.profilesDir && path.resolve(options.cwd ?? '', options.profilesDir),
    render: earlySettingRenderer(inputs),
    async onSettings(settings) {
      chosen = await targetOf(settings, given, options.target);
      await observer.onTarget?.(chosen.target, settings);
    },
  });
  const { project } = loaded;
  const { setting, target } = chosen ?? (await targetOf(project, given, options.target));
  const threads =
    options.threads ??
    setting.threads ??
    project.threads ??
    Math.min(MOST_DEFAULT_THREADS, Math.max(2, os.availableParallelism()));
  const { type, database, schema, attributes } = target.info;
  const environment: Environment = {
    ...inputs,
    project,
    target: {
      name: setting.name,
      type,
      database,
      schema,
      threads,
      attributes: { ...setting.attributes, ...attributes },
    },
    naming: target.dialect,
    macros: new MacroLibrary(project),
    invocation: {
      id: randomUUID(),
      startedAt: new Date(),
      command: options.command ?? 'build',
      fullRefresh: options.fullRefresh ?? false,
    },
    moreConfigKeys: { model: MODEL_CONFIG_KEYS, seed: SEED_OPTION_KEYS },
    sourceFunctions: new Set(
      project.extensions
        ? [...BUILT_IN_SOURCE_FUNCTIONS, ...[...project.sourceFunctions.keys()].map((name) => name.toLowerCase())]
        : [],
    ),
    progress: new Progress(),
    loadTemplate: templateLoader(root),
    log: (text) => options.onMessage?.(text),
  };
  return { environment, target, diagnostics: loaded.diagnostics };
}

/** Throws all of the project's errors, if it has any. */
export function requireValid({ diagnostics }: OpenProject): void {
  if (hasErrors(diagnostics)) throw new SlsbError(diagnostics);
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

async function targetOf(project: Settings, inputs: Inputs, wanted: string | undefined) {
  const setting = await chooseTarget(project, inputs, wanted);
  try {
    return {
      setting,
      target: createTarget({ ...setting, root: project.root, env: inputs.env, secrets: inputs.secrets }),
    };
  } catch (thrown) {
    throw new SlsbError(diagnosticsOf(thrown).map((diagnostic) => ({ span: setting.span, ...diagnostic })));
  }
}
