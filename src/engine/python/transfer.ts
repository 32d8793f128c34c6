/** Moves rows between a draft and Python, as Parquet files. */

import fs from 'node:fs';
import path from 'node:path';
import { type MappedText, mapped } from '../../diagnostics/index.js';
import { readTable } from '../../ingest/read-table.js';
import { quoteName, quoteString, type Range, readType, STANDARD_QUOTING, Tokens } from '../../sql/index.js';
import type { Column, RowStream } from '../../targets/index.js';
import { writeParquet } from '../../targets/transfer/write-parquet.js';
import type { NodeBuild } from '../tables/node-build.js';

/** A column of a file, and the type of DuckDB's that it is to have again. */
export type Sent = Pick<Column, 'name' | 'type'>;

/** The types whose every value Parquet holds. Any other crosses as text. The runner has the same list. */
const EXACT = new Set([
  ...['boolean', 'tinyint', 'smallint', 'integer', 'bigint', 'utinyint', 'usmallint', 'uinteger', 'ubigint'],
  ...['float', 'double', 'decimal', 'varchar', 'blob', 'uuid', 'date', 'time', 'timestamp', 'timestamp_ns'],
  'timestamptz',
]);
const ROWS_A_FETCH = 10_000;

/** Writes a query's rows to `file`. Gives nothing if the file's own names and types are the right ones. */
export async function exportRows(build: NodeBuild, query: MappedText, file: string): Promise<Sent[] | undefined> {
  const { draft } = build;
  const columns = await draft.describe(query);
  if (draft.files) {
    const list = columns.map(({ type }, at) => `CAST(#${at + 1} AS ${carrierOf(type)}) AS c${at}`);
    await draft.files.writeParquet(mapped`SELECT ${list.join(', ')} FROM (${query})`, file);
    return columns.map(({ name, type }) => ({ name, type }));
  }
  // The writer keeps a database of its own beside the file.
  const folder = fs.mkdtempSync(`${file}-`);
  await writeParquet({ columns, batches: batchesOf(build, query) }, path.join(folder, 'rows'));
  fs.renameSync(path.join(folder, 'rows'), file);
  fs.rmSync(folder, { recursive: true });
  return undefined;
}

/** Makes a temporary table from a file whose columns are `c0`, `c1` and so on. */
export async function importRows(build: NodeBuild, file: string, columns: readonly Sent[], table: string) {
  const { draft, workspace, node } = build;
  if (draft.files) {
    const list = columns.map(({ name, type }, at) => `CAST(c${at} AS ${type}) AS ${quoteName(name)}`);
    const source = `read_parquet(${quoteString(file.replace(/[*?[]/g, '[$&]'))}, hive_partitioning = false)`;
    return draft.createTemporary(table, `AS SELECT ${list.join(', ')} FROM ${source}`);
  }
  const { dialect } = workspace.target;
  const declared = columns.flatMap(({ type }, at) => {
    const known = readType(type);
    const isWide = known?.category === 'integer' && (known.bits ?? Infinity) > 64;
    const same = known?.portable && known.category !== 'float' ? known.name : undefined;
    const sql = isWide ? dialect.casts.anyNumber : same;
    return sql ? [[`c${at}`, sql] as const] : [];
  });
  const place = { path: file, displayPath: node.path };
  const { data } = await readTable(place, 'parquet', { columnTypes: Object.fromEntries(declared) });
  const named = data.columns.map(({ name, type }, at) => ({ name: columns[at]?.name ?? name, type }));
  await draft.createTemporary(table, { ...data, columns: named });
}

async function* batchesOf({ draft, workspace, signal }: NodeBuild, query: MappedText): RowStream['batches'] {
  const cursor = workspace.target.dialect.cursorStatements?.(query, ROWS_A_FETCH);
  if (!cursor) return yield (await draft.query(query)).rows;
  await draft.query(cursor.open);
  for (let count = ROWS_A_FETCH; count === ROWS_A_FETCH; ) {
    signal.throwIfAborted();
    const { rows } = await draft.query(cursor.next);
    count = rows.length;
    yield rows;
  }
  await draft.query(cursor.close);
}

/** The same type, with text in the place of each part that Parquet would change. */
function carrierOf(type: string): string {
  const tokens = new Tokens(type, STANDARD_QUOTING);
  const carrier = ({ from, to }: Range): string => {
    if (tokens.key(to - 1) === ']') return `${carrier({ from, to: tokens.partner(to - 1) })}[]`;
    const kind = tokens.key(from);
    const parts = tokens.key(from + 1) === '(' ? tokens.split(tokens.inside(from + 1)) : [];
    const field = (part: Range) => `${tokens.written(part.from)} ${carrier({ from: part.from + 1, to: part.to })}`;
    if (kind === 'map') return `MAP(${parts.map(carrier).join(', ')})`;
    if (kind === 'struct' || kind === 'union') return `${kind}(${parts.map(field).join(', ')})`;
    const written = tokens.slice({ from, to }).text;
    return EXACT.has(readType(written)?.name ?? written.toLowerCase()) ? written : 'VARCHAR';
  };
  return carrier(tokens.all);
}
