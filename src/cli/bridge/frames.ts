import type { Connection } from '../../index.js';
import { pathLiteral } from '../../ingest/formats/duckdb-sql.js';
import { readType } from '../../sql/index.js';
import type { Column, ColumnType, DataColumn, TableData } from '../../targets/index.js';
import type { Frame } from './protocol.js';
import type { Scratch } from './scratch.js';
import { handlesParquet } from './transfer.js';

/** A DataFrame's rows. A target that reads Parquet keeps every type; others get the types that a seed would. */
export async function tableOf(
  { file, intervals }: Frame,
  connection: Connection,
  scratch: Scratch,
): Promise<TableData> {
  const retyped = ({ name, type }: DataColumn): DataColumn => ({
    name,
    type: intervals.includes(name) ? { kind: 'declared', sql: 'interval' } : type,
  });
  async function* batches() {
    yield* (await connection.readFile(file)).batches();
  }
  if (!handlesParquet(connection.target)) {
    const data = await connection.readFile(file);
    return { columns: data.columns.map(retyped), batches: () => data.batches() };
  }
  const duckdbScan = `SELECT * FROM read_parquet(${pathLiteral(file)}, hive_partitioning = false)`;
  const columns = await (await scratch.session()).describe(duckdbScan);
  return {
    columns: columns.map((column) => retyped({ name: column.name, type: typeOf(column) })),
    batches,
    duckdbScan,
  };
}

/** Appending refuses to round a number, for which it must know the fractional kinds. */
function typeOf({ type }: Column): ColumnType {
  const { category, sizes: [precision, scale = 0] = [] } = readType(type) ?? {};
  if (category === 'decimal' && precision) return { kind: 'decimal', precision, scale };
  return category === 'float' ? { kind: 'double' } : { kind: 'declared', sql: type };
}
