import { type Environment, LazyMapping, type Scope } from '../../render/index.js';
import { fromJs, type Value } from '../../render/template/index.js';
import { type Fields, fieldsOf, itemsOf } from '../records/identity.js';
import { projectFile } from '../records/project-file.js';
import { recordObject } from './record-values.js';
import { commandArguments } from './run-flags.js';

const FOLDERS = {
  model: 'models',
  seed: 'seeds',
  macro: 'macros',
  test: 'tests',
  snapshot: 'snapshots',
  analysis: 'analyses',
};
const TREES = ['models', 'seeds', 'snapshots', 'sources', 'data_tests', 'unit_tests', 'metrics', 'exposures'];

/** `adapter.config` and `ref.config`: the settings of the project, of its profile and of the command. */
export function runtimeConfig(scope: Scope): Value {
  const { environment } = scope;
  const { project, target, vars } = environment;
  const { attributes, type, database, schema } = target;
  const packages = ['dbt', `dbt_${type}`, project.name, ...project.packages.keys()];
  const packageOf = (name: string) =>
    recordObject(() => (packages.indexOf(name) < 2 ? { project_name: name } : settingsOf(name, environment)));
  const own = () => ({
    ...settingsOf(project.name, environment),
    profile_name: project.profile?.name ?? null,
    target_name: target.name,
    threads: target.threads,
    cli_vars: vars,
    credentials: { ...attributes, type, database, schema },
    log_path: commandArguments(environment).log_path,
  });
  return recordObject(own, {
    vars: () => recordObject(() => project.vars),
    dependencies: () =>
      new LazyMapping(
        'dict',
        (name) => (packages.includes(name) ? packageOf(name) : undefined),
        () => packages,
      ),
    args() {
      scope.markTransient();
      const all = Object.entries(commandArguments(environment));
      return fromJs(new Map([...all, ...all.map(([name, value]) => [name.toUpperCase(), value] as const)]));
    },
  });
}

/** A package's dbt_project.yml with dbt's defaults. Its templates stay as they are written. */
function settingsOf(name: string, { project }: Environment): Fields {
  const { root, values } = projectFile(project, name);
  const folders = Object.entries(FOLDERS).map(
    ([kind, usual]) => [`${kind}_paths`, itemsOf(values[`${kind}-paths`] ?? usual)] as const,
  );
  const targetPath = values['target-path'] ?? 'target';
  return {
    project_name: name,
    version: values.version ?? null,
    project_root: root,
    ...Object.fromEntries(folders),
    docs_paths: values['docs-paths'] ?? folders.flatMap(([, paths]) => paths),
    asset_paths: itemsOf(values['asset-paths']),
    target_path: targetPath,
    clean_targets: itemsOf(values['clean-targets'] ?? targetPath),
    packages_install_path: values['packages-install-path'] ?? 'dbt_packages',
    quoting: { database: true, schema: true, identifier: true, ...fieldsOf(values.quoting) },
    ...Object.fromEntries(TREES.map((key) => [key, fieldsOf(values[key] ?? values[key.replace('data_', '')])])),
    on_run_start: itemsOf(values['on-run-start']),
    on_run_end: itemsOf(values['on-run-end']),
    dispatch: itemsOf(values.dispatch),
    flags: fieldsOf(values.flags),
    config_version: values['config-version'] ?? 2,
  };
}
