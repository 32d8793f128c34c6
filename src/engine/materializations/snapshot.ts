import { type Diagnostic, didYouMean, error, fail, MappedText, mapped } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import { quoteString } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { fittedColumn, type Values, valuesOf } from '../tables/column-type.js';
import { columnsOf, findColumn, pairColumns, tableOf } from '../tables/columns.js';
import { familyOf, textType } from '../tables/conversion.js';
import { asQuery, checkedQuery, createRelation, specOf } from '../tables/create.js';
import { addIndexes } from '../tables/indexes.js';
import { columnKey, type Key, keysOf, refuseDuplicates } from '../tables/keys.js';
import type { Made, NodeBuild } from '../tables/node-build.js';
import { reshape, storableRows, warnOfOtherSort } from '../tables/reshape.js';
import {
  ARRIVALS,
  firstVersions,
  metaName,
  metaNames,
  NEW,
  type SnapshotParts,
  SnapshotSql,
  SOURCE_ROWS,
  TIME_COLUMNS,
} from '../tables/snapshot-sql.js';
import type { Binding, Materialization } from './materialization.js';

const STRATEGIES = ['timestamp', 'check'];

/** The time of a run as SQL, without a zone and with one. */
interface Clock {
  readonly now: string;
  readonly instant: string;
}

/** The history of a query's rows. */
export const snapshot: Materialization = {
  name: 'snapshot',
  nodeKind: 'snapshot',
  creates: 'table',
  keeps: 'history',
  defaultCode: ['snapshot'],
  problems,
  async make(build) {
    const query = await checkedQuery(build);
    return query ? takeSnapshot(build, query) : createRelation(build, query);
  },
  async script(scripting) {
    const { main } = scripting.code;
    if (!main) return [];
    const query = asQuery(firstSnapshotQuery(scripting, main.sql));
    return [
      mapped`-- The first run. Later runs add to the history.\nCREATE TABLE IF NOT EXISTS ${tableOf(scripting)} ${query}`,
    ];
  },
  bindFirst,
};

function problems({ name, span, config }: BuildNode): Diagnostic[] {
  const found: Diagnostic[] = [];
  const needs = (key: string, hint: string) =>
    found.push(error(`the snapshot "${name}" needs ${key}`, { span: config.spanOf('strategy') ?? span, hint }));
  if (config.unique_key.length === 0) needs('a unique_key', 'name the column that identifies a row');
  if (!config.strategy) needs('a strategy', 'use timestamp with updated_at, or check with check_cols');
  else if (!STRATEGIES.includes(config.strategy)) {
    const hint = didYouMean(config.strategy, STRATEGIES) ?? `use ${STRATEGIES.join(' or ')}`;
    found.push(error(`unknown snapshot strategy "${config.strategy}"`, { span: config.spanOf('strategy'), hint }));
  }
  if (config.strategy === 'timestamp' && !config.updated_at)
    needs('updated_at', 'name the column that says when a row changed');
  if (config.strategy === 'check' && !config.check_cols?.length)
    needs('check_cols', "list the columns to compare, or give 'all'");
  return found;
}

/** Records how a query's rows differ from the snapshot's current versions. No column or row of the history is removed. */
async function takeSnapshot(build: NodeBuild, query: MappedText): Promise<Made> {
  const { node, draft, existing, continues } = build;
  await draft.createTemporary(SOURCE_ROWS, mapped`AS\n${query}`);
  const incoming = await draft.describe(`SELECT * FROM ${SOURCE_ROWS}`);
  const clash = metaNames(build).find((name) => findColumn(incoming, name));
  if (clash)
    fail(`the snapshot's query has a column "${clash}", which the snapshot adds itself`, { span: node.span }, 'failed');
  const clock = await readClock(build);
  let rows: number | undefined;
  if (continues) rows = await addVersions(build, incoming, clock);
  else {
    const first = firstVersions(build, await partsOf(build, SOURCE_ROWS, incoming, clock.now));
    rows = await draft.create({ ...specOf(node, `AS ${first}`), replaces: existing?.kind });
  }
  await draft.dropTemporary(SOURCE_ROWS);
  return { rows, anew: !continues };
}

/** Gives the count of new versions, or if there are none, of the rows that changed otherwise. */
async function addVersions(build: NodeBuild, incoming: readonly Column[], { now, instant }: Clock) {
  const { draft } = build;
  const current = await columnsOf(build);
  const wanted = await withSourceColumns(build, current, incoming);
  const { columns: filled, query } = storableRows(build, wanted, incoming, SOURCE_ROWS);
  const parts = await partsOf(build, `(${query})`, filled, now);
  const columns = await withTimesOf(build, parts, wanted);
  await reshape(build, current, columns);
  await addIndexes(build);

  const sql = new SnapshotSql(build, parts, { columns, filled, instant });
  const remarking = sql.remarking();
  const isNeeded = remarking && (await draft.query(remarking.needed)).rows.length > 0;
  let rows = isNeeded ? (await draft.query(remarking.statement)).changed : undefined;
  if (parts.repeatsKeys) await draft.createTemporary(ARRIVALS, mapped`AS\n${sql.arrivals()}`);
  for (const statement of sql.statements()) {
    const { changed } = await draft.query(statement);
    rows = changed === 0 ? (rows ?? 0) : changed;
  }
  if (parts.repeatsKeys) await draft.dropTemporary(ARRIVALS);
  return rows;
}

/** The history's columns with room for the source's values, and those that it lacks. */
export async function withSourceColumns(build: NodeBuild, current: readonly Column[], incoming: readonly Column[]) {
  const meta = metaNames(build);
  const missing = meta.filter((name) => !findColumn(current, name));
  if (missing.some((name) => name !== metaName(build, 'dbt_is_deleted'))) {
    const hint = 'rename or drop that table, or name its columns in snapshot_meta_column_names';
    const message = `${tableOf(build)} is not a snapshot: it has no column ${missing.join(', ')}`;
    fail(message, { span: build.node.span, hint }, 'failed');
  }
  const pairs = pairColumns(current, incoming);
  const columns: Column[] = [];
  for (const old of current) {
    const now = pairs.get(old) ?? old;
    const column = now.type === old.type ? old : await fittedColumn(build, old, valuesOf(now, SOURCE_ROWS));
    if (familyOf(old) !== familyOf(now)) warnOfOtherSort(build, old, now, column);
    columns.push(column);
  }
  return [
    ...columns,
    ...incoming.filter((column) => ![...pairs.values()].includes(column)),
    ...missing
      .filter((name) => !findColumn(incoming, name))
      .map((name) => ({ name, ...textType(build.workspace.target.dialect) })),
  ];
}

/** The columns, with room for this run's times in those that hold times. */
async function withTimesOf(build: NodeBuild, { updatedAt, now, source }: SnapshotParts, columns: readonly Column[]) {
  const { type, category } = updatedAt ?? { type: 'timestamp', category: 'timestamp' };
  const times: Values = { type, category, sql: updatedAt?.of(NEW) ?? now, from: `${source} ${NEW}` };
  const timed = TIME_COLUMNS.map((name) => findColumn(columns, metaName(build, name)));
  const fitted: Column[] = [];
  for (const column of columns) {
    const fits = updatedAt ? column.type === type : ['timestamp', 'timestamptz'].includes(column.category);
    fitted.push(timed.includes(column) && !fits ? await fittedColumn(build, column, times) : column);
  }
  return fitted;
}

/** The query of a snapshot's first run, written without a database. Its keys are taken as they are written. */
function firstSnapshotQuery(model: Pick<NodeBuild, 'workspace' | 'node'>, query: MappedText): MappedText {
  const { unique_key, updated_at } = model.node.config;
  const asWritten = (text: string): Key => ({ type: '', category: 'other', of: () => text });
  return MappedText.from(
    firstVersions(model, {
      source: `(\n${query.text}\n)`,
      keys: unique_key.map(asWritten),
      updatedAt: updated_at ? asWritten(updated_at) : undefined,
      checked: [],
      now: clockSql(model),
    }),
  );
}

async function partsOf(build: NodeBuild, source: string, columns: readonly Column[], now: string) {
  const { config } = build.node;
  const resolve = (key: string, written: readonly string[]) => keysOf(build, key, written, source, columns);
  const keys = await resolve('unique_key', config.unique_key);
  const repeatsKeys = await refuseDuplicates(build, keys, 'a snapshot needs one source row for each key', source);
  const [updatedAt] = await resolve('updated_at', config.updated_at ? [config.updated_at] : []);
  const checksAll = config.check_cols?.length === 1 && config.check_cols[0] === 'all';
  const checked = checksAll
    ? columns.map(columnKey)
    : await resolve('check_cols', config.strategy === 'check' ? (config.check_cols ?? []) : []);
  return { source, keys, updatedAt, checked, now, repeatsKeys };
}

function clockSql({ workspace, node }: Pick<NodeBuild, 'workspace' | 'node'>): string {
  const { utcClock } = workspace.target.dialect;
  return (node.rules.snapshotZone === 'utc' && utcClock) || 'CAST(current_timestamp AS timestamp)';
}

/** The database's clock is read once, so that a version ends exactly when the next begins. */
async function readClock(build: NodeBuild): Promise<Clock> {
  const { rows } = await build.draft.query(
    `SELECT CAST(${clockSql(build)} AS varchar) AS wall, CAST(current_timestamp AS varchar) AS zoned`,
  );
  const [now, instant] = (rows[0] ?? []).map((cell) => quoteString(String(cell)));
  return { now: `CAST(${now} AS timestamp)`, instant: `CAST(${instant} AS timestamptz)` };
}

async function bindFirst(binding: Binding, columns: readonly Column[]): Promise<void> {
  const { config, name, span } = binding.node;
  await binding.defineTemporary(SOURCE_ROWS, columns);
  const resolve = async (key: string, written: readonly string[] = []) =>
    (await binding.attempt(() => keysOf(binding, key, written, SOURCE_ROWS, columns))) ?? [];
  const keys = await resolve('unique_key', config.unique_key);
  const [updatedAt] = await resolve('updated_at', config.updated_at ? [config.updated_at] : []);
  const checksSome = config.strategy === 'check' && config.check_cols?.join() !== 'all';
  const checked = await resolve('check_cols', checksSome ? config.check_cols : []);
  const parts = { source: SOURCE_ROWS, keys, updatedAt, checked, now: 'CAST(NULL AS timestamp)' };
  const clash = metaNames(binding).find((meta) => findColumn(columns, meta));
  if (clash) fail(`the query of "${name}" has a column "${clash}", which the snapshot adds itself`, { span });
  const current = await binding.draft.describe(firstVersions(binding, parts));
  const kept = (await binding.keptColumns()) ?? [];
  const paired = pairColumns(kept, current);
  await binding.define([...current, ...kept.filter((column) => !paired.has(column))]);
}
