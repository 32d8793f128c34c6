import path from 'node:path';
import { type Diagnostic, gathering } from '../diagnostics/index.js';
import type { ProjectFiles } from './files.js';
import type { Contents, Resource, Seed, SqlResource } from './project.js';
import { readProperties } from './properties.js';
import { type Rules, SLSB_RULES } from './rules.js';

/** Where a package keeps each kind of file: folders, absolute or relative to the project. */
export interface Layout {
  readonly package: string;
  readonly rules: Rules;
  readonly folders: Readonly<Record<'models' | 'metrics' | 'macros' | 'seeds' | 'snapshots' | 'tests', string[]>>;
  readonly modelExtensions: readonly string[];
  readonly seedExtensions: readonly string[];
  /** More folders to search for YAML and Markdown. */
  readonly describingFolders?: readonly string[];
  isIgnored?(absolutePath: string): boolean;
}

const SQL = ['.sql'];
const YAML = ['.yml', '.yaml'];

/** A Python file without a function `model` is a module for the models to import. */
function isModel({ path, file }: SqlResource): boolean {
  return !/\.py$/i.test(path) || /^def\s+model\b/m.test(file.text);
}

/** Finds and reads a package's files. */
export function readContents(files: ProjectFiles, layout: Layout, diagnostics: Diagnostic[]): Contents {
  const { models, metrics, macros, seeds, snapshots, tests } = layout.folders;
  const find = (folders: readonly string[], extensions: readonly string[]) =>
    folders.flatMap((folder) => {
      const prefixLength = path.resolve(files.root, folder).length + 1;
      const found = files.list(folder, extensions).filter((absolutePath) => !layout.isIgnored?.(absolutePath));
      return found.map((absolutePath): Seed => {
        const parts = absolutePath.slice(prefixLength).split(path.sep);
        const fileName = parts.pop() ?? '';
        return {
          absolutePath,
          name: fileName.slice(0, fileName.lastIndexOf('.')),
          package: layout.package,
          path: files.displayPath(absolutePath),
          folders: [layout.package, ...parts],
          config: [],
        };
      });
    });
  const read = (folders: readonly string[], extensions: readonly string[]): SqlResource[] =>
    find(folders, extensions).flatMap((found) => {
      // Markdown is read only for its docs blocks, and is no reason to refuse a project.
      const file = gathering(/\.md$/i.test(found.path) ? [] : diagnostics, () => files.read(found.absolutePath));
      // With the spread first, V8 gives each object a shape of its own, and every later read of it is slow.
      return file ? { file, ...found } : [];
    });

  const underTests = read(tests, [...SQL, '.csv']);
  const testsIn = (folder: string) => underTests.filter((resource) => resource.folders[1] === folder);
  const isSingular = ({ folders, path }: Resource) =>
    folders[1] !== 'generic' && folders[1] !== 'fixtures' && /\.sql$/i.test(path);
  const describing = [...new Set([...models, ...seeds, ...snapshots, ...(layout.describingFolders ?? [])])];
  // One folder may lie inside another.
  const described = [...new Map(read(describing, [...YAML, '.md']).map((found) => [found.path, found])).values()];
  const isMarkdown = ({ path }: Resource) => /\.md$/i.test(path);
  const yamlFiles = described.filter((resource) => !isMarkdown(resource));
  return {
    models: read(models, layout.modelExtensions).filter(isModel),
    snapshots: read(snapshots, SQL),
    metricFiles: read(metrics, SQL),
    macroFiles: [...read(macros, SQL), ...testsIn('generic')],
    docFiles: described.filter(isMarkdown),
    singularTests: underTests.filter(isSingular),
    seeds: find(seeds, layout.seedExtensions),
    fixtures: new Map(testsIn('fixtures').map(({ name, file }) => [name, file])),
    ...readProperties(yamlFiles, layout.rules, diagnostics),
  };
}

export function mergeContents(all: readonly Contents[]): Contents {
  return {
    models: all.flatMap((one) => one.models),
    snapshots: all.flatMap((one) => one.snapshots),
    singularTests: all.flatMap((one) => one.singularTests),
    metricFiles: all.flatMap((one) => one.metricFiles),
    macroFiles: all.flatMap((one) => one.macroFiles),
    docFiles: all.flatMap((one) => one.docFiles),
    seeds: all.flatMap((one) => one.seeds),
    properties: all.flatMap((one) => one.properties),
    sources: all.flatMap((one) => one.sources),
    sourceOverrides: all.flatMap((one) => one.sourceOverrides),
    graphEntries: all.flatMap((one) => one.graphEntries),
    testProperties: all.flatMap((one) => one.testProperties),
    unitTests: all.flatMap((one) => one.unitTests),
    fixtures: new Map(all.toReversed().flatMap((one) => [...one.fixtures])),
  };
}

/** The layout of a slsb project or package in `root`. */
export function slsbLayout(root: string, name: string, seedExtensions: readonly string[]): Layout {
  const own = (folder: string) => [path.join(root, folder)];
  const folders = {
    models: own('models'),
    metrics: own('metrics'),
    macros: own('macros'),
    seeds: own('seeds'),
    snapshots: own('snapshots'),
    tests: own('tests'),
  };
  return { package: name, rules: SLSB_RULES, folders, modelExtensions: [...SQL, '.py'], seedExtensions };
}
