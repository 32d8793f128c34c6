import { quoteName } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { configuredColumns, findColumn, tableOf } from './columns.js';
import { type Key, sameKeys } from './keys.js';
import type { NodeBuild } from './node-build.js';

export const STRATEGIES = ['append', 'delete+insert', 'merge'];
export const NEW_ROWS = 'slsb_new_rows';
/** dbt's aliases, which `incremental_predicates` use. */
const [OLD, NEW] = ['DBT_INTERNAL_DEST', 'DBT_INTERNAL_SOURCE'];
/** dbt-duckdb's alias under delete+insert. */
const OTHER_OLD = /\bDBT_INCREMENTAL_TARGET(?=\.)/gi;

type Model = Pick<NodeBuild, 'workspace' | 'node'>;

/** With no key there is nothing to match, so every strategy appends. */
export function strategyFor({ node: { config, rules } }: Model): string {
  if (config.unique_key.length === 0) return 'append';
  return STRATEGIES.find((known) => known === config.incremental_strategy) ?? rules.defaultStrategy;
}

/** The statements that bring the rows of `NEW_ROWS` into `columns` of the node's table. */
export function incrementStatements(
  model: Model,
  columns: readonly Column[],
  incoming: readonly Column[],
  keys: readonly Key[],
): string[] {
  const { config } = model.node;
  const table = tableOf(model);
  const names = columns.map(({ name }) => quoteName(name)).join(', ');
  const values = columns.map(({ name, type }) => {
    const source = findColumn(incoming, name);
    // Text is left to the assignment, which refuses what is too long where a cast would cut it.
    const isCast = source?.type !== type && source?.category !== 'text';
    const value = quoteName(source?.name ?? name);
    return `${isCast ? `CAST(${value} AS ${type})` : value} AS ${quoteName(name)}`;
  });
  const rows = `SELECT ${values.join(', ')} FROM ${NEW_ROWS}`;
  const insert = `INSERT INTO ${table} (${names}) ${rows}`;
  const strategy = strategyFor(model);
  if (strategy === 'append') return [insert];

  const matches = [
    model.node.rules.nullKeysMatch
      ? sameKeys(model, keys, OLD, NEW)
      : keys.map((key) => `${key.of(OLD)} = ${key.of(NEW)}`).join(' AND '),
    ...config.incremental_predicates.map((predicate) => `(${predicate.replace(OTHER_OLD, OLD)})`),
  ];
  if (strategy === 'delete+insert') {
    const [sameKey, ...predicates] = matches;
    const conditions = [`EXISTS (SELECT 1 FROM (${rows}) ${NEW} WHERE ${sameKey})`, ...predicates];
    return [`DELETE FROM ${table} AS ${OLD} WHERE ${conditions.join(' AND ')}`, insert];
  }
  const excluded = configuredColumns(model, 'merge_exclude_columns', config.merge_exclude_columns ?? [], columns);
  const chosen =
    config.merge_update_columns &&
    configuredColumns(model, 'merge_update_columns', config.merge_update_columns, columns);
  const updated = (chosen ?? columns).filter(
    (column) => !excluded.includes(column) && !keys.some((key) => key.column === column),
  );
  const fromNew = ({ name }: Column) => ({ column: name, value: `${NEW}.${quoteName(name)}` });
  const tables = { into: model.node.relation, alias: OLD, source: `(${rows})`, sourceAlias: NEW };
  const clauses = { on: matches.join(' AND '), update: updated.map(fromNew), insert: columns.map(fromNew) };
  return [model.workspace.target.dialect.mergeStatement({ ...tables, ...clauses })];
}
