/** Results as Parquet files. DuckDB writes them: its own directly, and other databases' by way of a scratch table. */

import { fail, mapped, type Text } from '../../diagnostics/index.js';
import { type Consumer, firstRows } from '../../explore/answers.js';
import { type Queryable, quoteName, quoteString } from '../../sql/index.js';
import type { Column, RowStream, TableData, Target } from '../../targets/index.js';
import { cellText, distinctNames } from '../../targets/transfer/cells.js';
import type { Scratch } from './scratch.js';
import { type Finish, forParquet, fromText, type ParquetValue } from './transfer-types.js';

export interface SentColumn {
  readonly name: string;
  readonly finish?: Finish;
}

interface Transfer {
  readonly file: string;
  readonly limit: number | undefined;
  readonly signal: AbortSignal;
}

/** The file is read once, on this machine, so making it smaller would only cost time. Small groups start quickly. */
const FORMAT = '(FORMAT parquet, COMPRESSION uncompressed, DICTIONARY_SIZE_LIMIT 0, ROW_GROUP_SIZE 16384)';

/** Whether the target's own engine reads and writes this machine's Parquet files, as DuckDB's does. */
export function handlesParquet({ exploration }: Target): boolean {
  return exploration?.writeParquet !== undefined;
}

/** Writes a result to a file, and gives its columns. With no columns there is no file. */
export function resultWriter(target: Target, scratch: Scratch, transfer: Transfer): Consumer<SentColumn[]> {
  const { file, limit } = transfer;
  const isNative = handlesParquet(target);
  return async (open, query) => {
    if (!query || !isNative) return stage(firstRows(await open(), limit), isNative, scratch, transfer);
    const { database, statement } = query;
    // Describing is quicker, but does not know the types of parameters.
    const columns = statement.sql.text.includes(':')
      ? (await database.query(mapped`SELECT * FROM (${statement.sql}) LIMIT 0`)).columns
      : await database.describe(statement.sql);
    const from = mapped`(${statement.sql})${limit === undefined ? '' : ` LIMIT ${limit}`}`;
    return copy(database, columns, ({ type }, at) => forParquet(`#${at + 1}`, type), from, file);
  };
}

async function stage({ columns, batches }: RowStream, isNative: boolean, scratch: Scratch, { file, signal }: Transfer) {
  if (columns.length === 0) {
    for await (const _unwanted of batches);
    return [];
  }
  const staged = columns.map((column, at) => fromText(`c${at}`, column, isNative));
  const data: TableData = {
    columns: columns.map((_, at) => ({ name: `c${at}`, type: { kind: 'text' } })),
    async *batches() {
      for await (const rows of batches) {
        if (signal.aborted) fail('the statement was cancelled', {}, 'failed');
        for (const row of rows) for (const [at, column] of staged.entries()) column.see?.(row[at] ?? null);
        yield rows.map((row) => row.map((cell) => (cell === null ? null : cellText(cell))));
      }
    },
  };
  const draft = await (await scratch.session()).draft();
  try {
    await draft.createTemporary('result', data);
    return await copy(draft, columns, (_, at) => staged[at]?.value() ?? { sql: `c${at}` }, 'result', file);
  } finally {
    await draft.discard();
  }
}

async function copy(
  database: Queryable,
  columns: readonly Column[],
  valueFor: (column: Column, at: number) => ParquetValue,
  from: Text,
  file: string,
): Promise<SentColumn[]> {
  const values = columns.map(valueFor);
  const list = values.map(({ sql }, at) => `${sql} AS ${quoteName(`column ${at}`)}`).join(', ');
  await database.query(mapped`COPY (SELECT ${list} FROM ${from}) TO ${quoteString(file)} ${FORMAT}`);
  return distinctNames(columns).map((name, at) => ({ name, finish: values[at]?.finish }));
}
