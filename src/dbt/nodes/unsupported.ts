import type { ConfiguredNode } from '../../compile/index.js';
import { type Diagnostic, error, MappedText, startOf, warning } from '../../diagnostics/index.js';
import type { Resource, SqlResource } from '../../project/index.js';
import type { Environment } from '../../render/index.js';
import { isDbtPackage } from '../rules.js';

/** Keys of dbt's adapters that change an incremental model's rows, and that slsb does not act on. */
const INCREMENTAL_KEYS = ['partition_columns'];
/** The macros that dbt's materializations are made of. slsb has its own, and calls none of these. */
const MATERIALIZING_MACROS = [
  ...['create_table_as', 'create_view_as', 'get_create_table_as_sql', 'get_create_view_as_sql', 'get_merge_sql'],
  ...['get_delete_insert_merge_sql', 'get_incremental_default_sql', 'get_incremental_append_sql'],
  ...['get_incremental_merge_sql', 'get_incremental_delete_insert_sql', 'snapshot_merge_sql', 'snapshot_get_time'],
  ...['snapshot_hash_arguments', 'snapshot_timestamp_strategy', 'snapshot_check_strategy', 'snapshot_staging_table'],
  ...['build_snapshot_table', 'create_csv_table', 'load_csv_rows', 'get_test_sql', 'should_full_refresh'],
];
const PYTHON_REFERENCE = /\bdbt\.((?:ref|source)\((?:\s*(["'])[\w. -]+\2\s*,?){1,2}\s*\))/g;

function isPython({ path }: Resource): boolean {
  return /\.py$/i.test(path);
}

/** A template with a Python model's references, so that the model has its place in the graph. */
export function pythonTemplate(model: SqlResource): MappedText | undefined {
  if (!isPython(model)) return undefined;
  const { file } = model;
  const calls = [...file.text.replace(/^\s*#.*/gm, '').matchAll(PYTHON_REFERENCE)];
  return MappedText.generated(`-- Python${calls.map(([, call]) => ` {{ ${call} }}`).join('')}`, startOf(file));
}

/** What dbt would do for this node and slsb cannot. */
export function unsupportedFeatures(
  { resource, span, config, materialization }: ConfiguredNode,
  { project, macros, target }: Environment,
): Diagnostic[] {
  if (!isDbtPackage(project, resource.package)) return [];
  const hint = `rewrite it, or leave it out with --exclude ${resource.name}+`;
  const keys = materialization.hasIncrement ? INCREMENTAL_KEYS.filter((key) => key in config.values) : [];
  const redefined = macros.materializations.filter(
    ({ name, adapter }) => name === materialization.name && (adapter === 'default' || adapter === target.type),
  );
  return [
    ...keys.map((key) => error(`the config key "${key}" is not supported`, { span: config.spanOf(key), hint })),
    ...redefined.map((definition) =>
      error(
        `"${resource.name}" uses the project's own materialization "${materialization.name}", which is not supported`,
        {
          span,
          location: { path: resource.path },
          related: definition.span && [{ message: 'it is defined here', span: definition.span }],
          hint: "remove that block to use slsb's",
        },
      ),
    ),
  ];
}

export function unusedOverrides({ project, macros, target }: Environment): Diagnostic[] {
  if (!isDbtPackage(project, project.name)) return [];
  return MATERIALIZING_MACROS.flatMap((name) => {
    const { span } = macros.replacement(name, project.name, target.type)?.definition ?? {};
    return span ? warning(`slsb builds with statements of its own, and does not call this "${name}"`, { span }) : [];
  });
}
