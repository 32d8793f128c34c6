/** dbt-duckdb's config keys that shape the clauses of a merge. */

import * as v from 'valibot';
import { fail, SlsbError } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import { describeIssues } from '../../project/validate.js';
import { quoteName, quoteString } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { configuredColumns, findColumn } from './columns.js';
import type { NodeBuild } from './node-build.js';

/** dbt's aliases for a stored row and a new one. */
export const [OLD, NEW] = ['DBT_INTERNAL_DEST', 'DBT_INTERNAL_SOURCE'];

const sql = v.pipe(v.union([v.string(), v.number(), v.boolean()]), v.transform(String));
const list = v.nullish(v.array(sql), []);
const assignments = v.nullish(v.record(v.string(), sql), {});
const clause = v.object({
  action: v.picklist(['update', 'insert', 'delete', 'do_nothing', 'error']),
  by: v.nullish(v.pipe(v.string(), v.toLowerCase(), v.picklist(['source', 'target']))),
  condition: v.nullish(v.union([v.string(), v.array(v.string())])),
  mode: v.nullish(v.picklist(['by_name', 'by_position', 'star', 'explicit'])),
  update: v.nullish(v.object({ include: list, exclude: list, set_expressions: assignments }), {}),
  insert: v.nullish(v.object({ columns: list, values: list }), {}),
  set_expressions: assignments,
  error_message: v.nullish(v.string()),
});
const clauses = v.optional(v.pipe(v.array(clause), v.minLength(1, 'must list a clause')));
const optionsSchema = v.object({
  merge_clauses: v.optional(v.strictObject({ when_matched: clauses, when_not_matched: clauses })),
  merge_update_condition: v.optional(v.string()),
  merge_insert_condition: v.optional(v.string()),
  merge_update_set_expressions: assignments,
  merge_on_using_columns: list,
});

type Clause = v.InferOutput<typeof clause>;
export type MergeOptions = v.InferOutput<typeof optionsSchema>;
type Model = Pick<NodeBuild, 'workspace' | 'node'>;

/** Those of the keys that a node sets. */
export function mergeKeysOf({ config }: BuildNode): string[] {
  return Object.keys(optionsSchema.entries).filter((key) => key in config.values);
}

/** Fails if they are wrong. */
export function readMergeOptions(node: BuildNode): MergeOptions {
  const { values, spanOf } = node.config;
  const result = v.safeParse(optionsSchema, values);
  if (!result.success) throw new SlsbError(describeIssues(result.issues, ([key]) => spanOf(String(key))));
  const others = [...mergeKeysOf(node), 'merge_update_columns', 'merge_exclude_columns'];
  const isSet = (key: string) => Object.keys(values[key] ?? {}).length > 0;
  const rival = others.find((key) => key !== 'merge_clauses' && key !== 'merge_on_using_columns' && isSet(key));
  if (result.output.merge_clauses && rival) {
    fail(`give merge_clauses or ${rival}, not both`, { span: spanOf(rival), hint: 'a clause can say the same' });
  }
  return result.output;
}

/** Nothing if the node sets none, or if the target takes none. */
export function mergeOptionsOf({ workspace, node }: Model): MergeOptions | undefined {
  const { ignoredConfigKeys } = workspace.manifest.environment;
  return mergeKeysOf(node).some((key) => !ignoredConfigKeys.includes(key)) ? readMergeOptions(node) : undefined;
}

/** The WHEN clauses. `columns` are the stored ones that the new rows have. */
export function whenClauses(model: Model, options: MergeOptions, columns: readonly Column[], isInOrder: boolean) {
  const { config } = model.node;
  const update = {
    include: config.merge_update_columns,
    exclude: config.merge_exclude_columns,
    set_expressions: options.merge_update_set_expressions,
  };
  const {
    when_matched = [v.parse(clause, { action: 'update', condition: options.merge_update_condition, update })],
    when_not_matched = [v.parse(clause, { action: 'insert', condition: options.merge_insert_condition })],
  } = options.merge_clauses ?? {};
  const when = (match: string, one: Clause) => {
    if ((one.mode === 'by_position' || one.mode === 'star') && !isInOrder) {
      const parts = { span: config.spanOf('merge_clauses'), hint: 'use the mode by_name' };
      fail(`the mode ${one.mode} needs a query with the table's columns, in their order`, parts, 'failed');
    }
    const conditions = [one.condition || []].flat().map((condition) => ` AND (${condition})`);
    return `WHEN ${match}${one.by ? ` BY ${one.by}` : ''}${conditions.join('')} THEN ${action(model, one, columns)}`;
  };
  return [
    ...when_matched.map((one) => when('MATCHED', one)),
    ...when_not_matched.map((one) => when('NOT MATCHED', one)),
  ];
}

function action(model: Model, one: Clause, columns: readonly Column[]): string {
  const fromNew = ({ name }: Column) => `${NEW}.${quoteName(name)}`;
  if (one.action === 'delete') return 'DELETE';
  if (one.action === 'do_nothing') return 'DO NOTHING';
  if (one.action === 'error') return one.error_message ? `ERROR ${quoteString(one.error_message)}` : 'ERROR';
  const isExplicit = (one.mode ?? 'explicit') === 'explicit';
  if (one.action === 'insert') {
    const isListed = isExplicit && one.insert.columns.length > 0;
    const names = isListed ? one.insert.columns : columns.map(({ name }) => quoteName(name));
    return `INSERT (${names.join(', ')}) VALUES (${(isListed ? one.insert.values : columns.map(fromNew)).join(', ')})`;
  }
  const listed = (names: readonly string[]) =>
    isExplicit ? configuredColumns(model, 'the merge', names, columns) : [];
  const expressions = Object.entries(one.by ? one.set_expressions : isExplicit ? one.update.set_expressions : {});
  const [included, excluded] = [listed(one.update.include), listed(one.update.exclude)];
  const isComputed = (column: Column) => expressions.some(([name]) => findColumn(columns, name) === column);
  // A row that no new one matches has nothing to copy from.
  const copied = (one.by ? [] : included.length > 0 ? included : columns).filter(
    (column) => !excluded.includes(column) && !isComputed(column),
  );
  const pairs = [...expressions, ...copied.map((column) => [quoteName(column.name), fromNew(column)])];
  return pairs.length > 0 ? `UPDATE SET ${pairs.map((pair) => pair.join(' = ')).join(', ')}` : 'DO NOTHING';
}
