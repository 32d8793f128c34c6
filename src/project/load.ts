import fs from 'node:fs';
import path from 'node:path';
import { type Diagnostic, error } from '../diagnostics/index.js';
import { type Layout, readContents, slsbLayout } from './contents.js';
import type { ProjectFiles } from './files.js';
import type { Contents, Project } from './project.js';
import { SLSB_RULES } from './rules.js';
import { readSettings, SETTINGS_FILE } from './settings.js';

/** What slsb.yml says, or its defaults, and where that puts the project's files. */
export interface OwnSettings {
  readonly settings: Omit<Project, keyof Contents | 'packages' | 'configFor' | 'rules'>;
  /** The key `extensions`, if it is set. */
  readonly extensions: boolean | undefined;
  readonly layout: Layout;
}

const NO_FOLDERS = { models: [], metrics: [], macros: [], seeds: [], snapshots: [], tests: [] };

/** Throws if the settings are wrong. A folder with none is an empty project. */
export function readOwnSettings(
  files: ProjectFiles,
  seedExtensions: readonly string[],
  diagnostics: Diagnostic[],
): OwnSettings {
  const { root } = files;
  const settingsPath = path.join(root, SETTINGS_FILE);
  const hasSettings = fs.existsSync(settingsPath);
  const settingsFile = hasSettings ? files.read(settingsPath) : { path: SETTINGS_FILE, text: '' };
  const { libraries, extensions, ...settings } = readSettings(settingsFile, path.basename(root));

  const outsideFolders = libraries.map((library) => {
    const folder = path.resolve(root, String(library.value));
    if (!fs.statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
      const hint = 'a library is a folder of metric files, relative to the project';
      diagnostics.push(error(`the library folder "${library.value}" does not exist`, { span: library.span, hint }));
    }
    return folder;
  });
  const usual = slsbLayout(root, settings.name, seedExtensions);
  const metrics = [...new Set([...usual.folders.metrics, ...outsideFolders])];
  const layout = { ...usual, folders: hasSettings ? { ...usual.folders, metrics } : NO_FOLDERS };
  return { settings: { ...settings, root, outsideFolders }, extensions, layout };
}

/** Reads a project that has no packages. It is usable without the files that `diagnostics` gets errors for. */
export function readProject(
  files: ProjectFiles,
  { settings, extensions = true, layout }: OwnSettings,
  diagnostics: Diagnostic[],
): Project {
  const contents = readContents(files, layout, diagnostics);
  return { ...settings, ...contents, rules: { ...SLSB_RULES, extensions }, packages: new Map(), configFor: () => [] };
}
