import { type Diagnostic, error, fail, MappedText, mapped } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import { quoteString } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { columnsOf, findColumn, tableOf } from '../tables/columns.js';
import { asQuery, checkedQuery, createRelation, specOf } from '../tables/create.js';
import { columnKey, type Key, keysOf, refuseDuplicates } from '../tables/keys.js';
import type { Made, NodeBuild } from '../tables/node-build.js';
import { reshape, roomier } from '../tables/reshape.js';
import { SnapshotSql, SOURCE_ROWS } from '../tables/snapshot-sql.js';
import type { Binding, Materialization } from './materialization.js';

const CLOCK = 'CAST(current_timestamp AS timestamp)';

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
  const current = continues ? await columnsOf(build) : [];
  const widened = current.map((old) => roomier(old, findColumn(incoming, old.name) ?? old, 'old'));
  const sql = await snapshotSql(
    build,
    incoming.map((column) => ({ ...column, type: findColumn(widened, column.name)?.type ?? column.type })),
  );
  const meta = sql.metaColumns();
  const clash = meta.find((name) => findColumn(incoming, name));
  if (clash)
    fail(`the snapshot's query has a column "${clash}", which the snapshot adds itself`, { span: node.span }, 'failed');

  let made: Made;
  if (continues) {
    const missing = meta.filter((name) => !findColumn(current, name));
    if (missing.some((name) => meta.indexOf(name) < 4)) {
      const hint = 'rename or drop that table, or name its columns in snapshot_meta_column_names';
      fail(
        `${tableOf(build)} is not a snapshot: it has no column ${missing.join(', ')}`,
        { span: node.span, hint },
        'failed',
      );
    }
    const added = incoming.filter(({ name }) => !findColumn(current, name));
    const text = build.workspace.target.dialect.typeName({ kind: 'text' });
    const anew = await reshape(build, current, [
      ...widened,
      ...added,
      ...missing.map((name): Column => ({ name, type: text, category: 'text' })),
    ]);
    let rows: number | undefined;
    const kept = [...current, ...added].filter(({ name }) => !meta.includes(name));
    for (const statement of sql.statements(kept)) rows = (await draft.query(statement)).changed;
    made = { rows, anew };
  } else {
    const spec = { ...specOf(node, `AS ${sql.firstVersions()}`), replaces: existing?.kind };
    made = { rows: await draft.create(spec), anew: true };
  }
  await draft.dropTemporary(SOURCE_ROWS);
  return made;
}

/** The query of a snapshot's first run, written without a database. Its keys are taken as they are written. */
function firstSnapshotQuery(model: Pick<NodeBuild, 'workspace' | 'node'>, query: MappedText): MappedText {
  const { unique_key, updated_at } = model.node.config;
  const asWritten = (text: string): Key => ({ type: '', of: () => text });
  const updatedAt = updated_at ? asWritten(updated_at) : undefined;
  const sql = new SnapshotSql(model, {
    columns: [],
    keys: unique_key.map(asWritten),
    updatedAt,
    checked: [],
    now: CLOCK,
  });
  return MappedText.from(sql.firstVersions(`(\n${query.text}\n)`));
}

async function snapshotSql(build: NodeBuild, columns: readonly Column[]): Promise<SnapshotSql> {
  const { config } = build.node;
  const resolve = (key: string, written: readonly string[]): Promise<Key[]> =>
    keysOf(build, key, written, SOURCE_ROWS, columns);
  const keys = await resolve('unique_key', config.unique_key);
  await refuseDuplicates(build, keys, 'a snapshot needs one source row for each key', SOURCE_ROWS);
  const [updatedAt] = await resolve('updated_at', config.updated_at ? [config.updated_at] : []);
  const checksAll = config.check_cols?.length === 1 && config.check_cols[0] === 'all';
  const checked = checksAll
    ? columns.map(columnKey)
    : await resolve('check_cols', config.strategy === 'check' ? (config.check_cols ?? []) : []);
  // The database's clock, read once, so that a version ends exactly when the next begins.
  const { rows } = await build.draft.query(`SELECT CAST(${CLOCK} AS varchar)`);
  const now = `CAST(${quoteString(String(rows[0]?.[0]))} AS timestamp)`;
  return new SnapshotSql(build, { columns, keys, updatedAt, checked, now });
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
  const sql = new SnapshotSql(binding, { columns, keys, updatedAt, checked, now: 'CAST(NULL AS timestamp)' });
  const clash = sql.metaColumns().find((meta) => findColumn(columns, meta));
  if (clash) fail(`the query of "${name}" has a column "${clash}", which the snapshot adds itself`, { span });
  const current = await binding.draft.describe(sql.firstVersions());
  const kept = (await binding.keptColumns()) ?? [];
  await binding.define([...current, ...kept.filter((column) => !findColumn(current, column.name))]);
}
