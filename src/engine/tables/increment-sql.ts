import { MappedText } from '../../diagnostics/index.js';
import { codeTokens, mentionedWords, type Quoting, quoteName } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { configuredColumns, tableOf } from './columns.js';
import { type Key, sameKeys } from './keys.js';
import type { NodeBuild } from './node-build.js';

export const STRATEGIES = ['append', 'delete+insert', 'merge'];
export const NEW_ROWS = 'slsb_new_rows';
/** dbt's aliases, which `incremental_predicates` use. */
const [OLD, NEW] = ['DBT_INTERNAL_DEST', 'DBT_INTERNAL_SOURCE'];
/** dbt-duckdb's alias under delete+insert. */
const OTHER_OLD = 'dbt_incremental_target';

type Model = Pick<NodeBuild, 'workspace' | 'node'>;

/** With no key there is nothing to match, so every strategy appends. */
export function strategyFor({ node: { config, rules } }: Model): string {
  if (config.unique_key.length === 0) return 'append';
  return STRATEGIES.find((known) => known === config.incremental_strategy) ?? rules.defaultStrategy;
}

/** The statements that bring the rows of `query` into `columns` of the node's table. */
export function incrementStatements(
  model: Model,
  { columns, query: rows }: { readonly columns: readonly Column[]; readonly query: string },
  keys: readonly Key[],
): string[] {
  const { quoting } = model.workspace.target.dialect;
  const { config } = model.node;
  const table = tableOf(model);
  const names = columns.map(({ name }) => quoteName(name)).join(', ');
  const insert = `INSERT INTO ${table} (${names}) ${rows}`;
  const strategy = strategyFor(model);
  if (strategy === 'append') return [insert];

  const matches = [
    model.node.rules.nullKeysMatch
      ? sameKeys(model, keys, OLD, NEW)
      : keys.map((key) => `${key.of(OLD)} = ${key.of(NEW)}`).join(' AND '),
    ...config.incremental_predicates.map((predicate) => `(${withOneAlias(predicate, quoting)})`),
  ];
  if (strategy === 'delete+insert') {
    // The other predicates stay outside, where a name without an alias is the table's.
    const paired = matches.filter(
      (match, at) => at === 0 || mentionedWords(match, quoting).includes(NEW.toLowerCase()),
    );
    const conditions = [
      `EXISTS (SELECT 1 FROM (${rows}) ${NEW} WHERE ${paired.join(' AND ')})`,
      ...matches.filter((match) => !paired.includes(match)),
    ];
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

function withOneAlias(predicate: string, quoting: Quoting): string {
  const tokens = codeTokens(predicate, quoting);
  const others = tokens.filter(({ key }, at) => key === OTHER_OLD && tokens[at + 1]?.key === '.');
  return MappedText.from(predicate).edit(others.map(({ start, end }) => ({ start, end, text: OLD }))).text;
}
