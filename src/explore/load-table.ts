import { fail } from '../diagnostics/index.js';
import { alwaysHolds, converted, Inventory, survives, textType } from '../engine/index.js';
import { quoteName, type Relation, readType } from '../sql/index.js';
import type { Column, Dialect, Draft, TableData } from '../targets/index.js';
import { startDraft } from './execute.js';
import type { SessionKeeper } from './session-keeper.js';
import { columnNamed, relationNamed } from './table-name.js';
import { WriteLog } from './write-log.js';

/**
 * `create` refuses a name that is taken, and `append` makes the table if it is missing. A `temporary` table lasts as
 * long as the connection.
 */
export type LoadMode = 'create' | 'replace' | 'append' | 'temporary';

const INCOMING = '_slsb_incoming';

/** Loads rows as a table in one transaction, and gives their count. */
export async function loadTable(
  keeper: SessionKeeper,
  name: string,
  data: TableData,
  mode: LoadMode,
  signal?: AbortSignal,
): Promise<number> {
  const { dialect } = keeper.target;
  const relation = relationNamed(name, keeper.target);
  const session = await keeper.session('write', signal);
  const inventory = mode === 'temporary' ? undefined : await Inventory.take(keeper.target, session);
  const existing = inventory?.catalog.find(relation);
  if (existing && mode === 'create') {
    fail(`the ${existing.kind} "${name}" exists already`, { hint: 'append to it, replace it, or choose another name' });
  }
  if (inventory && !keeper.inTransaction) await session.ensureSchemas([relation.schema]);
  if (existing) await new WriteLog(keeper.target, session, inventory).noteLoad(existing);
  const draft = await startDraft(keeper, session);
  try {
    const rows = cancellable(data, signal);
    let count: number;
    if (mode === 'temporary') count = await loadTemporary(draft, relation.name, rows);
    else if (existing && mode === 'append') count = await append(draft, dialect, existing, rows);
    else count = await draft.load(relation, rows, existing?.kind);
    await draft.publish([]);
    return count;
  } finally {
    await draft.discard();
  }
}

async function loadTemporary(draft: Draft, name: string, data: TableData): Promise<number> {
  await draft.createTemporary(INCOMING, data);
  const { changed } = await draft.query(`CREATE TEMPORARY TABLE ${quoteName(name)} AS SELECT * FROM ${INCOMING}`);
  return changed ?? 0;
}

/** Columns meet by name. Those that the rows lack get their defaults. */
async function append(draft: Draft, dialect: Dialect, relation: Relation, data: TableData): Promise<number> {
  const table = dialect.relationName(relation);
  const columns = await draft.describe(`SELECT * FROM ${table}`);
  await draft.createTemporary(INCOMING, data);
  const pairs: { name: string; value: string }[] = [];
  for (const from of await draft.describe(`SELECT * FROM ${INCOMING}`)) {
    const to = columnNamed(columns, from.name, `"${relation.name}"`);
    await refuseLoss(draft, dialect, from, to);
    pairs.push({ name: quoteName(to.name), value: converted(dialect, quoteName(from.name), from, uncut(to, dialect)) });
  }
  await draft.amend(relation);
  const list = (part: 'name' | 'value') => pairs.map((pair) => pair[part]).join(', ');
  const { changed } = await draft.query(
    `INSERT INTO ${table} (${list('name')}) SELECT ${list('value')} FROM ${INCOMING}`,
  );
  return changed ?? 0;
}

/** Fails with a value that the table's column would change. */
async function refuseLoss(draft: Draft, dialect: Dialect, from: Column, to: Column): Promise<void> {
  // Text is how a file spells JSON, a UUID or an enum's value, and the database refuses what is none.
  if (alwaysHolds(to, from) || (from.category === 'text' && ['text', 'other'].includes(to.category))) return;
  const value = quoteName(from.name);
  const isKept = survives(dialect, value, from, uncut(to, dialect), dialect.casts.lenient);
  const shown = `CAST(${value} AS ${textType(dialect).type})`;
  const [row] = (await draft.query(`SELECT ${shown} FROM ${INCOMING} WHERE NOT (${isKept}) LIMIT 1`)).rows;
  if (!row) return;
  const rounds = ['decimal', 'float'].includes(from.category) && ['integer', 'decimal'].includes(to.category);
  const message = `the column "${to.name}" is ${to.type}, which would ${rounds ? 'round' : 'change'} ${row[0]}`;
  fail(message, { hint: 'give the column a type that holds it, with ALTER TABLE' }, 'failed');
}

/** A cast to text of a limited length cuts silently, where an insert refuses. */
function uncut(column: Column, dialect: Dialect): Pick<Column, 'type' | 'category'> {
  return column.category === 'text' && readType(column.type)?.sizes.length ? textType(dialect) : column;
}

function cancellable(data: TableData, signal: AbortSignal | undefined): TableData {
  async function* batches() {
    for await (const batch of data.batches()) {
      if (signal?.aborted) fail('the load was cancelled', {}, 'failed');
      yield batch;
    }
  }
  return { columns: data.columns, duckdbScan: data.duckdbScan, batches };
}
