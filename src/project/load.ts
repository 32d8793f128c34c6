import fs from 'node:fs';
import path from 'node:path';
import { type Diagnostic, error } from '../diagnostics/index.js';
import { type Layout, readContents, slsbLayout } from './contents.js';
import { ProjectFiles, type SourceCache } from './files.js';
import { usesPackages } from './package-list.js';
import type { Project, Settings } from './project.js';
import { DBT_PROJECT_FILE } from './root.js';
import { readSettings, SETTINGS_FILE } from './settings.js';
import type { YamlValue } from './yaml.js';

/** Gives a setting's value with its templates rendered. */
export type RenderSetting = (setting: YamlValue) => Promise<unknown>;

export interface LoadOptions {
  readonly root: string;
  /** The kinds of file that can be a seed. */
  readonly seedExtensions: readonly string[];
  readonly cache?: SourceCache;
  readonly env?: Readonly<Record<string, string | undefined>>;
  /** For a dbt project: the absolute folder of profiles.yml, and the profile to use instead of the project's. */
  readonly profilesDir?: string;
  readonly profile?: string;
  /** For the settings that say where files are. Without it they are taken as written. */
  readonly render?: RenderSetting;
  /** Awaited before the contents are read. */
  readonly onSettings?: (settings: Settings) => Promise<void>;
}

export interface LoadedProject {
  readonly project: Project;
  /** Problems in single files. The project is usable without those files. */
  readonly diagnostics: readonly Diagnostic[];
}

/** Reads the project in `root`. Throws if its settings are wrong. A folder with no settings is an empty project. */
export async function loadProject(options: LoadOptions): Promise<LoadedProject> {
  const { root, seedExtensions, cache } = options;
  const files = new ProjectFiles(root, cache);
  const settingsPath = path.join(root, SETTINGS_FILE);
  const hasSettings = fs.existsSync(settingsPath);
  const settingsFile = hasSettings ? files.read(settingsPath) : { path: SETTINGS_FILE, text: '' };
  const { libraries, extensions, ...settings } = readSettings(settingsFile, path.basename(root));

  const diagnostics: Diagnostic[] = [];
  const outsideFolders = libraries.map((library) => {
    const folder = path.resolve(root, String(library.value));
    if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
      const hint = 'a library is a folder of metric files, relative to the project';
      diagnostics.push(error(`the library folder "${library.value}" does not exist`, { span: library.span, hint }));
    }
    return folder;
  });
  const flavor = fs.existsSync(path.join(root, DBT_PROJECT_FILE)) ? 'dbt' : 'slsb';
  const usual = slsbLayout(root, settings.name, seedExtensions);
  const metrics = [...new Set([...usual.folders.metrics, ...outsideFolders])];
  const layout: Layout = { ...usual, folders: hasSettings ? { ...usual.folders, metrics } : NO_FOLDERS };
  const base = { ...settings, root, flavor, extensions: extensions ?? flavor === 'slsb', outsideFolders } as const;
  if (flavor === 'dbt' || (hasSettings && usesPackages(root))) {
    const { assemble } = await import('./dbt/assemble.js');
    return { project: await assemble(base, layout, files, options, diagnostics), diagnostics };
  }
  await options.onSettings?.(base);
  const contents = readContents(files, layout, diagnostics);
  return { project: { ...base, ...contents, packages: new Map(), configFor: () => [] }, diagnostics };
}

const NO_FOLDERS = { models: [], metrics: [], macros: [], seeds: [], snapshots: [], tests: [] };
