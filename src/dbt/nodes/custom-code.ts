import { type Diagnostic, warning } from '../../diagnostics/index.js';
import type { Config, CustomCode, CustomStep } from '../../project/index.js';
import { BUILT_IN_PACKAGE, type Environment, type Macro, type MacroLibrary, macroName } from '../../render/index.js';
import { commandArguments } from '../context/run-flags.js';
import { isDbtPackage } from '../rules.js';

const words = (text: string) => text.trim().split(/\s+/);

/** dbt's own materializations, by the adapter that they are written for. */
const DBT_MATERIALIZATIONS = new Map([
  ['default', words('table view incremental materialized_view snapshot seed test')],
  ['duckdb', words('table view incremental external table_function')],
  ['spark', words('table view incremental snapshot')],
]);

/** For each step, the macros that dbt does it with. Overriding one of them has slsb do that step through macros too. */
const STEP_MACROS: readonly (readonly [CustomStep, readonly string[]])[] = [
  ['table', words('create_table_as get_create_table_as_sql')],
  ['view', words('create_view_as get_create_view_as_sql')],
  [
    'columns',
    words(`process_schema_changes check_for_schema_changes sync_column_schemas diff_columns diff_column_data_types
      incremental_validate_on_schema_change alter_relation_add_remove_columns`),
  ],
  [
    'versions',
    words(`build_snapshot_table snapshot_staging_table build_snapshot_staging_table snapshot_merge_sql snapshot_get_time
      snapshot_hash_arguments snapshot_check_all_get_existing_columns strategy_dispatch post_snapshot create_columns`),
  ],
  ['load', words('create_csv_table load_csv_rows')],
  ['reset', words('reset_csv_table')],
  ['hooks', words('run_hooks')],
  ['indexes', words('create_indexes get_create_index_sql')],
  ['grants', words('apply_grants get_grant_sql get_revoke_sql get_show_grant_sql call_dcl_statements should_revoke')],
  ['docs', words('persist_docs alter_relation_comment alter_column_comment')],
  ['judge', words('get_test_sql')],
];
const EVERY_RELATION: readonly CustomStep[] = ['hooks', 'indexes', 'grants', 'docs'];
const STEPS_OF = new Map<string, readonly CustomStep[]>([
  ['table', ['table', ...EVERY_RELATION]],
  ['view', ['view', 'hooks', 'grants', 'docs']],
  ['incremental', ['increment', 'table', 'columns', ...EVERY_RELATION]],
  ['snapshot', ['versions', 'table', ...EVERY_RELATION]],
  ['seed', ['load', 'reset', ...EVERY_RELATION]],
  ['materialized_view', ['hooks', 'grants', 'docs']],
  ['test', ['judge']],
]);
/** The steps that other macros than these do only for a node with a config key, by those macros and that key. */
const NEEDED_KEYS = new Map<CustomStep, readonly [string, string]>([
  ['columns', ['process_schema_changes', 'on_schema_change']],
  ['indexes', ['create_indexes', 'indexes']],
  ['grants', ['apply_grants', 'grants']],
  ['docs', ['persist_docs', 'persist_docs']],
]);

/** What dbt's incremental strategies call beside the macro of their own name. */
const APPEND = words('get_incremental_append_sql get_insert_into_sql');
const DELETE_INSERT = words('get_incremental_delete_insert_sql get_delete_insert_merge_sql');
const STRATEGY_MACROS = new Map([
  ['append', APPEND],
  ['delete_insert', DELETE_INSERT],
  ['merge', words('get_merge_sql get_merge_update_columns get_merge_unique_key_match')],
]);

/** Macros of dbt's materializations for work that slsb's own do in another way. */
const UNCALLED = words(`drop_relation rename_relation truncate_relation get_drop_sql make_temp_relation
  make_intermediate_relation make_backup_relation alter_column_type get_assert_columns_equivalent
  get_table_columns_and_constraints get_unit_test_sql get_fixture_sql should_store_failures create_schema
  get_columns_in_relation`);

const overridesByLibrary = new WeakMap<MacroLibrary, Map<string, Map<CustomStep, Macro>>>();

/** The macros of a dbt project that take part in building a node, or running a test, as `materialized`. */
export function customCode(
  materialized: string,
  config: Config,
  packageName: string,
  environment: Environment,
): CustomCode | undefined {
  if (!isDbtPackage(environment.project, packageName)) return undefined;
  const chosen = chosenMaterialization(materialized, environment);
  const overrides = overridesFor(packageName, environment);
  const macroOf = (step: CustomStep) =>
    strategyMacro(step, config, packageName, environment) ?? needed(step, overrides.get(step), config);
  const possible = chosen ? [...STEPS_OF.values()].flat() : (STEPS_OF.get(materialized) ?? []);
  const steps = new Set(possible.filter(macroOf));
  if (chosen) {
    const whole = { package: chosen.package, name: macroName(chosen.definition) ?? '' };
    return { title: `the materialization "${materialized}"`, span: chosen.definition.span, whole, steps };
  }
  const [first] = steps;
  const definition = first && macroOf(first)?.definition;
  if (!definition) return undefined;
  // Whoever runs the hooks also decides about the transaction around them.
  const whole = steps.has('hooks')
    ? { package: BUILT_IN_PACKAGE, name: `materialization_${materialized}_default` }
    : undefined;
  return { title: `the macro "${definition.name}"`, span: definition.span, whole, steps };
}

export function refreshMacro(packageName: string, { project, macros }: Environment): Macro | undefined {
  return isDbtPackage(project, packageName) ? macros.find('should_full_refresh', packageName) : undefined;
}

/** Names the project's overrides that have no effect, or less than in dbt. */
export function unusedOverrides(environment: Environment): Diagnostic[] {
  const { project, macros, target } = environment;
  if (!isDbtPackage(project, project.name)) return [];
  const uncalled = UNCALLED.flatMap((name) => {
    const { span } = macros.replacement(name, project.name, target.type)?.definition ?? {};
    return span ? warning(`slsb's own materializations do not call this "${name}"`, { span }) : [];
  });
  const own = macros.materializations.filter((macro) => macro.package === project.name);
  const outranked = own.flatMap(({ definition: { name, adapter, span } }) => {
    if (adapter !== 'default' && adapter !== target.type) return [];
    if (name === 'unit')
      return warning('slsb runs unit tests by itself, and does not use this materialization', { span });
    if (chosenMaterialization(name, environment)) return [];
    const message = `as in dbt, this materialization is not used: the "${name}" for ${target.type} comes before a default one`;
    return warning(message, { span, hint: `write adapter='${target.type}' in the place of default` });
  });
  return [...uncalled, ...outranked];
}

/**
 * One that is written for the adapter comes before a default one. Among those, the project's comes first, then a
 * package's, then dbt's. But a package replaces one of dbt's only if the project's flags allow it.
 */
function chosenMaterialization(name: string, environment: Environment): Macro | undefined {
  const { project, macros, target } = environment;
  if (!macros.materializations.some(({ definition }) => definition.name === name)) return undefined;
  const adapters = [target.type, 'default'];
  const isDbts = (adapter: string) => DBT_MATERIALIZATIONS.get(adapter)?.includes(name);
  const packagesMay =
    !adapters.some(isDbts) ||
    commandArguments(environment).require_explicit_package_overrides_for_builtin_materializations === false;
  for (const adapter of adapters) {
    const all = macros.materializations.filter(
      ({ definition }) => definition.name === name && definition.adapter === adapter,
    );
    const found = all.find((macro) => macro.package === project.name) ?? (packagesMay ? all.at(-1) : undefined);
    if (found || isDbts(adapter)) return found;
  }
  return undefined;
}

function overridesFor(packageName: string, { macros, target }: Environment): ReadonlyMap<CustomStep, Macro> {
  const byPackage = overridesByLibrary.get(macros) ?? new Map<string, Map<CustomStep, Macro>>();
  overridesByLibrary.set(macros, byPackage);
  let overrides = byPackage.get(packageName);
  if (!overrides) {
    const found = STEP_MACROS.flatMap(([step, names]) =>
      names
        .flatMap((name) => macros.replacement(name, packageName, target.type) ?? [])
        .map((macro) => [step, macro] as const),
    );
    overrides = new Map(found.reverse());
    byPackage.set(packageName, overrides);
  }
  return overrides;
}

function needed(step: CustomStep, macro: Macro | undefined, { values }: Config): Macro | undefined {
  const [always, key] = NEEDED_KEYS.get(step) ?? [];
  return !always || !key || key in values || macro?.definition.name.endsWith(always) ? macro : undefined;
}

/** The project's macro that is, or is a part of, the node's incremental or snapshot strategy. */
function strategyMacro(step: CustomStep, config: Config, packageName: string, { macros, target }: Environment) {
  if (step === 'versions' && config.strategy) {
    const [name, owner] = config.strategy.split('.').reverse();
    const macro = `snapshot_${name}_strategy`;
    return owner ? macros.inPackage(owner, macro) : macros.find(macro, packageName);
  }
  if (step !== 'increment') return undefined;
  const strategy = (config.incremental_strategy ?? 'default').replaceAll('+', '_');
  const usual = config.unique_key.length > 0 ? DELETE_INSERT : [...DELETE_INSERT, ...APPEND];
  const names = [
    `get_incremental_${strategy}_sql`,
    ...(strategy === 'default' ? usual : (STRATEGY_MACROS.get(strategy) ?? [])),
  ];
  return names.map((name) => macros.replacement(name, packageName, target.type)).find(Boolean);
}
