import path from 'node:path';
import * as v from 'valibot';
import { type Diagnostic, SlsbError } from '../../diagnostics/index.js';
import {
  anyMapping,
  dispatchSchema,
  type Layout,
  mappingOf,
  type Project,
  type ProjectFiles,
  type RenderSetting,
  readDispatch,
  readRunHooks,
  validate,
  YamlValue,
} from '../../project/index.js';
import { DBT_RULES } from '../rules.js';
import { type ConfigTrees, readConfigTrees } from './config-tree.js';
import { readIgnoreFile } from './ignore-file.js';
import { DBT_PROJECT_FILE, PACKAGES_FOLDER } from './root.js';
import { readBuildDefaults, unheededSettings } from './unheeded.js';

export interface PackageSettings extends Pick<Project, 'name' | 'root' | 'vars' | 'onRunStart' | 'onRunEnd'> {
  readonly layout: Layout;
  readonly trees?: ConfigTrees;
  /** Relative to `root`. */
  readonly packagesFolder: string;
}

export interface DbtSettings extends PackageSettings, Pick<Project, 'dispatch' | 'buildDefaults'> {
  readonly profile: YamlValue;
}

const strings = v.nullish(v.union([v.string(), v.array(v.string())]));
const mapping = v.nullish(anyMapping);
const PATH_KEYS = ['model', 'source', 'seed', 'data', 'macro', 'test', 'snapshot', 'analysis', 'docs'];
const MAPPING_KEYS = [
  'vars',
  'quoting',
  'models',
  'seeds',
  'snapshots',
  'sources',
  'tests',
  'data_tests',
  'unit_tests',
];
/** They have no bearing on what is built, or `unheededSettings` looks at them. */
const IGNORED_KEYS = [
  ...['version', 'config-version', 'require-dbt-version', 'target-path', 'log-path', 'clean-targets', 'asset-paths'],
  ...['query-comment', 'flags', 'analyses', 'exposures', 'metrics', 'semantic-models', 'saved-queries', 'dbt-cloud'],
  ...['restrict-access', 'function-paths', 'functions', 'project-root', 'anchors'],
];

const schema = mappingOf(
  {
    name: v.string(),
    profile: v.nullish(v.string()),
    'packages-install-path': v.nullish(v.string()),
    'modules-path': v.nullish(v.string()),
    'on-run-start': strings,
    'on-run-end': strings,
    dispatch: dispatchSchema,
    ...Object.fromEntries(PATH_KEYS.map((kind) => [`${kind}-paths`, strings])),
    ...Object.fromEntries(MAPPING_KEYS.map((key) => [key, mapping])),
  },
  IGNORED_KEYS,
);

/** Reads the dbt_project.yml in `root`. Throws all of its errors at once. */
export async function readDbtSettings(
  files: ProjectFiles,
  root: string,
  render: RenderSetting = async ({ value }) => value,
  warnings: Diagnostic[] = [],
): Promise<DbtSettings> {
  const yaml = YamlValue.parse(files.read(path.join(root, DBT_PROJECT_FILE)), '1.1');
  const found = validate(v.pipe(anyMapping, schema), yaml);
  // A newer dbt may know more keys.
  const isUnknownKey = ({ message }: Diagnostic) => message.startsWith('unknown key');
  if (!found.every(isUnknownKey)) throw new SlsbError(found);
  warnings.push(...found.map((unknown) => ({ ...unknown, severity: 'warning' as const })));

  warnings.push(...unheededSettings(yaml));

  const setting = async (...keys: string[]) => {
    const written = keys.map((key) => yaml.get(key)).find(({ exists }) => exists);
    return written && render(written);
  };
  const folders = async (usual: string[], ...kinds: string[]) =>
    [(await setting(...kinds.map((kind) => `${kind}-paths`))) ?? usual]
      .flat()
      .map((folder) => path.resolve(root, String(folder)));
  const name = String(await setting('name'));
  const macros = await folders(['macros'], 'macro');
  const tests = await folders(['tests'], 'test');
  const layout: Layout = {
    package: name,
    rules: DBT_RULES,
    folders: {
      models: await folders(['models'], 'model', 'source'),
      seeds: await folders(['seeds'], 'seed', 'data'),
      snapshots: await folders(['snapshots'], 'snapshot'),
      macros,
      tests,
      metrics: [],
    },
    describingFolders: [
      ...macros,
      ...tests,
      ...(await folders(['analyses'], 'analysis')),
      ...(await folders([], 'docs')),
    ],
    modelExtensions: ['.sql', '.py'],
    seedExtensions: ['.csv'],
    isIgnored: readIgnoreFile(files, root),
  };
  return {
    name,
    root,
    layout,
    vars: yaml.get('vars').variables(),
    trees: readConfigTrees(yaml, warnings),
    profile: yaml.get('profile'),
    buildDefaults: readBuildDefaults(yaml.get('flags')),
    packagesFolder: String((await setting('packages-install-path', 'modules-path')) ?? PACKAGES_FOLDER),
    dispatch: readDispatch(YamlValue.of(await setting('dispatch'), yaml.span)),
    onRunStart: readRunHooks(yaml.get('on-run-start'), name),
    onRunEnd: readRunHooks(yaml.get('on-run-end'), name),
  };
}
