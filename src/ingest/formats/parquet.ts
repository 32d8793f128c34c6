import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { messageOf, SlsbError } from '../../diagnostics/index.js';
import { readType, type SqlType } from '../../sql/index.js';
import type { ColumnType, TableData, TextRow } from '../../targets/index.js';
import type { InputFile } from '../input-file.js';
import type { SeedOptions } from '../seeds/options.js';
import { ColumnNames, checkNamedColumns, entryFor } from '../typing/column-names.js';
import { pathLiteral } from './duckdb-sql.js';

interface Mapping {
  readonly type: ColumnType;
  /** DuckDB's SQL for the column's value. */
  readonly value: string;
}

/** Reads Parquet through a private, in-memory DuckDB, and maps its types to those that every target has. */
export async function readParquet(file: InputFile, options: SeedOptions): Promise<TableData> {
  if (file.head.toString('latin1', 0, 4) !== 'PAR1') {
    file.fail(file.head.length === 0 ? 'the file is empty' : 'the file is not Parquet, or it is encrypted');
  }
  const source = `read_parquet(${pathLiteral(file.path)}, hive_partitioning = false)`;
  const mappings: (Mapping & { name: string })[] = [];
  for await (const connection of connect(file)) {
    const read = (sql: string) => connection.runAndReadAll(sql).catch(damaged(file));
    const described = (await read(`DESCRIBE SELECT * FROM ${source}`)).getRows();
    const headings = described.map(([heading]) => String(heading));
    const namer = new ColumnNames(options, file, headings);
    for (const [at, [heading, stored]] of described.entries()) {
      const name = namer.next(String(heading), at);
      const isExact = async (column: string) => {
        const sql = `SELECT 1 FROM ${source} WHERE epoch_ns(${column}) % 1000 <> 0 LIMIT 1`;
        return (await read(sql)).currentRowCount === 0;
      };
      const { type, value } = await mapColumn(`#${at + 1}`, String(stored), isExact);
      const sql = entryFor(options.columnTypes, name);
      if (sql) mappings.push({ name, type: { kind: 'declared', sql }, value: `(${value})::VARCHAR` });
      else mappings.push({ name, type, value });
    }
  }
  checkNamedColumns(
    options,
    mappings.map(({ name }) => name),
    file,
  );
  const texts = `SELECT ${mappings.map(({ value }) => `(${value})::VARCHAR`).join(', ')} FROM ${source}`;
  return {
    columns: mappings.map(({ name, type }) => ({ name, type })),
    batches: () => batchesOf(file, texts, source),
    duckdbScan: `SELECT ${mappings.map(({ value }) => value).join(', ')} FROM ${source}`,
  };
}

async function mapColumn(
  column: string,
  stored: string,
  hasWholeMicroseconds: (column: string) => Promise<boolean>,
): Promise<Mapping> {
  const known = readType(stored);
  const exact = known && exactType(known);
  if (exact) return { type: exact, value: column };
  // By way of text, so that 0.1 stays 0.1.
  if (stored === 'FLOAT') return { type: { kind: 'double' }, value: `${column}::VARCHAR::DOUBLE` };
  if (stored === 'TIMESTAMP_NS' && (await hasWholeMicroseconds(column))) {
    return { type: { kind: 'timestamp' }, value: `${column}::TIMESTAMP` };
  }
  if (stored === 'BLOB') return { type: { kind: 'text' }, value: `lower(hex(${column}))` };
  const isNested = /^(STRUCT|MAP|UNION)\(|\]$/.test(stored);
  return { type: { kind: 'text' }, value: `${isNested ? `to_json(${column})` : column}::VARCHAR` };
}

/** The type that every target has and that holds all of a type's values, if there is one. */
function exactType({ name, category, bits, sizes: [precision = 38, scale = 0] }: SqlType): ColumnType | undefined {
  if (category === 'decimal' || name === 'ubigint') return { kind: 'decimal', precision, scale };
  if (bits) return bits <= 64 ? { kind: 'bigint' } : undefined;
  if (category === 'timestamp') return name === 'timestamp_ns' ? undefined : { kind: 'timestamp' };
  const kind = (['boolean', 'double', 'date', 'time', 'timestamptz'] as const).find((one) => one === name);
  return kind && { kind };
}

async function* batchesOf(file: InputFile, sql: string, source: string): AsyncGenerator<TextRow[]> {
  for await (const connection of connect(file)) {
    const counted = await connection.runAndReadAll(`SELECT count(*) FROM ${source}`).catch(damaged(file));
    let missing = Number(counted.value(0, 0));
    const result = await connection.stream(sql).catch(damaged(file));
    for (;;) {
      const chunk = await result.fetchChunk().catch(damaged(file));
      if (!chunk?.rowCount) break;
      yield chunk.getRows().map((row) => row.map((value) => (value === null ? null : String(value))));
      missing -= chunk.rowCount;
    }
    // A stream that fails part of the way looks like one that has ended.
    if (missing > 0) file.fail(`cannot read this Parquet file: its last ${missing} rows are damaged`);
  }
}

/** Yields one connection, and closes it when the loop over it ends. */
async function* connect(file: InputFile): AsyncGenerator<DuckDBConnection> {
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    temp_directory: '',
  });
  const connection = await instance.connect();
  try {
    await connection.run("SET TimeZone = 'UTC'").catch(damaged(file));
    yield connection;
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

function damaged(file: InputFile): (thrown: unknown) => never {
  return (thrown) => {
    if (thrown instanceof SlsbError) throw thrown;
    const [cause] = messageOf(thrown).replaceAll(file.path, file.displayPath).split('\n');
    return file.fail(`cannot read this Parquet file: ${cause}`);
  };
}
