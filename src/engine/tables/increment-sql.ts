import { batchingOf, isMicrobatch, type Period, within } from '../../compile/index.js';
import { MappedText } from '../../diagnostics/index.js';
import { codeTokens, mentionedWords, type Quoting, quoteName } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { configuredColumns, pairColumns, tableOf } from './columns.js';
import { type Key, sameKeys } from './keys.js';
import { mergeOptionsOf, NEW, OLD, whenClauses } from './merge-clauses.js';
import type { NodeBuild } from './node-build.js';

export const STRATEGIES = ['append', 'delete+insert', 'merge', 'microbatch'];
export const NEW_ROWS = 'slsb_new_rows';
/** dbt-duckdb's alias under delete+insert. */
const OTHER_OLD = 'dbt_incremental_target';

type Model = Pick<NodeBuild, 'workspace' | 'node'>;

/** What `storableRows` gives, and all that the query gave. */
interface NewRows {
  readonly columns: readonly Column[];
  readonly query: string;
  readonly incoming: readonly Column[];
}

/** With no key there is nothing to match, so a strategy appends unless it has other ways to tell rows apart. */
export function strategyFor(model: Model): string {
  const { config, rules } = model.node;
  const hasKey = writtenKeys(model).length > 0;
  if (isMicrobatch(model.node)) return hasKey ? 'merge' : 'microbatch';
  if (!hasKey) return config.incremental_strategy === 'merge' && mergeOptionsOf(model) ? 'merge' : 'append';
  return STRATEGIES.find((known) => known === config.incremental_strategy) ?? rules.defaultStrategy;
}

/** What a new row is matched by. */
export function writtenKeys(model: Model): readonly string[] {
  const { incremental_strategy: given, unique_key: key } = model.node.config;
  const strategy = given === undefined || given === 'default' ? model.node.rules.defaultStrategy : given;
  const using = strategy === 'merge' ? mergeOptionsOf(model)?.merge_on_using_columns : undefined;
  return using?.length ? using : key;
}

/** The statements that bring the rows of `query` into `columns` of the node's table. */
export function incrementStatements(
  model: Model,
  { columns, query: rows, incoming }: NewRows,
  keys: readonly Key[],
  batch?: Period,
): string[] {
  const { quoting } = model.workspace.target.dialect;
  const { config } = model.node;
  const table = tableOf(model);
  const names = columns.map(({ name }) => quoteName(name)).join(', ');
  const insert = `INSERT INTO ${table} (${names}) ${rows}`;
  const strategy = strategyFor(model);
  if (strategy === 'append') return [insert];

  const predicates = config.incremental_predicates.map((predicate) => `(${withOneAlias(predicate, quoting)})`);
  if (strategy === 'microbatch') {
    const { eventTime, begin } = batchingOf(config);
    const inBatch = within(
      eventTime,
      batch ?? { start: begin, end: model.workspace.manifest.environment.invocation.startedAt },
    );
    return [
      `DELETE FROM ${table} AS ${OLD} WHERE ${[inBatch, ...predicates].join(' AND ')}`,
      `${insert} WHERE ${inBatch}`,
    ];
  }
  const sameKey = model.node.rules.nullKeysMatch
    ? sameKeys(model, keys, OLD, NEW)
    : keys.map((key) => `${key.of(OLD)} = ${key.of(NEW)}`).join(' AND ');
  const matches = [sameKey || 'false', ...predicates];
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
  const options = mergeOptionsOf(model);
  if (options) {
    // A clause may ask about a column that the table does not keep.
    const paired = [...pairColumns(columns, incoming).values()];
    const others = incoming.filter((column) => !paired.includes(column)).map(({ name }) => `, ${quoteName(name)}`);
    const source = `${rows.slice(0, rows.lastIndexOf(' FROM '))}${others.join('')} FROM ${NEW_ROWS}`;
    const isInOrder = incoming.every((column, at) => column === paired[at]);
    const head = `MERGE INTO ${table} AS ${OLD} USING (${source}) AS ${NEW} ON ${matches.join(' AND ')}`;
    return [[head, ...whenClauses(model, options, columns, isInOrder)].join('\n')];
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
