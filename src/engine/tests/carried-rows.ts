import { type MappedText, mapped } from '../../diagnostics/index.js';
import type { Queryable } from '../../sql/index.js';
import type { Dialect, TableData } from '../../targets/index.js';
import { textType } from '../tables/conversion.js';

const BATCH_ROWS = 10_000;

/** A query's rows as text in memory, which is the only way out of a transaction that is to be rolled back. */
export async function carriedRows(database: Queryable, dialect: Dialect, query: MappedText): Promise<TableData> {
  const columns = await database.describe(mapped`SELECT * FROM (\n${query}\n) AS carried`);
  const names = columns.map((_, at) => `c${at}`);
  const texts = names.map((name) => `CAST(${name} AS ${textType(dialect).type})`);
  const { rows } = await database.query(
    mapped`SELECT ${texts.join(', ')} FROM (\n${query}\n) AS carried (${names.join(', ')})`,
  );
  return {
    columns: columns.map(({ name, type }) => ({ name, type: { kind: 'declared', sql: type } })),
    async *batches() {
      for (let at = 0; at < rows.length; at += BATCH_ROWS)
        yield rows.slice(at, at + BATCH_ROWS).map((row) => row.map((cell) => (cell === null ? null : String(cell))));
    },
  };
}
