import { quoteName, quoteString } from '../../../sql/index.js';
import type { Dialect } from '../../dialect.js';
import type { TableData } from '../../table-data.js';

/** The most characters of rows in one statement: far below the 100 MB that a Thrift server takes. */
const BATCH_LENGTH = 2_000_000;

/**
 * Queries that give all rows between them, and at least one query. The rows travel as one JSON string, since Spark
 * plans a VALUES list cell by cell.
 */
export async function* rowQueries(dialect: Dialect, data: TableData): AsyncGenerator<{ sql: string; count: number }> {
  const casts = data.columns.map(
    ({ name, type }, at) => `CAST(cells[${at}] AS ${dialect.typeName(type)}) AS ${quoteName(name)}`,
  );
  let rows: string[] = [];
  let length = 0;
  const take = () => {
    const list = `from_json(${quoteString(`[${rows.join(',')}]`)}, 'array<array<string>>', map('mode', 'FAILFAST'))`;
    const batch = { sql: `SELECT ${casts.join(', ')} FROM (SELECT explode(${list}) AS cells)`, count: rows.length };
    [rows, length] = [[], 0];
    return batch;
  };
  for await (const batch of data.batches()) {
    for (const row of batch) {
      const json = JSON.stringify(row);
      if (rows.length > 0 && length + json.length > BATCH_LENGTH) yield take();
      rows.push(json);
      length += json.length;
    }
  }
  yield take();
}
