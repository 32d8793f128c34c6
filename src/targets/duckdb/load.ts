import { type DuckDBAppender, type DuckDBConnection, DuckDBDecimalType, decimalValue, VARCHAR } from '@duckdb/node-api';
import type { ColumnType, TableData } from '../table-data.js';

export interface LoadedTable {
  /** The quoted, qualified name. */
  readonly sql: string;
  readonly database?: string;
  readonly schema: string;
  readonly name: string;
  readonly temporary: boolean;
}

/**
 * Fills an empty table that has `data`'s columns, inside the caller's transaction, and gives the row count.
 * After a failure the caller must roll back.
 */
export async function loadRows(connection: DuckDBConnection, table: LoadedTable, data: TableData): Promise<number> {
  if (data.duckdbScan !== undefined) {
    return (await connection.run(`INSERT INTO ${table.sql} ${data.duckdbScan}`)).rowsChanged;
  }
  const appender = table.temporary
    ? await connection.createAppender(table.name, 'main', 'temp')
    : await connection.createAppender(table.name, table.schema, table.database);
  try {
    const writers = data.columns.map(({ type }, at) => writerFor(appender, at, type));
    let count = 0;
    for await (const rows of data.batches()) {
      for (const row of rows) {
        for (let at = 0; at < writers.length; at++) {
          const value = row[at] ?? null;
          if (value === null) appender.appendNull();
          else writers[at]?.(value);
        }
        appender.endRow();
      }
      count += rows.length;
    }
    appender.flushSync();
    return count;
  } finally {
    // Rows left in an appender would be written when it is collected, into whatever transaction is open by then.
    appender.clear();
    appender.closeSync();
  }
}

function writerFor(appender: DuckDBAppender, at: number, type: ColumnType): (value: string) => void {
  const castAsSqlDoes = (value: string) => appender.appendValue(value, VARCHAR);
  const stored = appender.columnType(at);
  // DuckDB takes a hundred times as long to parse a decimal of more than 18 digits as a narrower one.
  if (stored instanceof DuckDBDecimalType && stored.width > 18) {
    const { width, scale } = stored;
    return (value) => {
      const [, sign, whole, fraction = ''] = /^(-?)(\d+)(?:\.(\d+))?$/.exec(value) ?? [];
      if (!whole || whole.length > width - scale || fraction.length > scale) castAsSqlDoes(value);
      else appender.appendDecimal(decimalValue(BigInt(sign + whole + fraction.padEnd(scale, '0')), width, scale));
    };
  }
  // `appendVarchar` is quicker, but it drops a timestamp's offset.
  if (type.kind === 'timestamptz' || type.kind === 'declared') return castAsSqlDoes;
  return (value) => appender.appendVarchar(value);
}
