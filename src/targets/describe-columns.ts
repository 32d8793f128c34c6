import type { Queryable, Relation, Row } from '../sql/index.js';
import { DatabaseError } from './database-error.js';
import type { Dialect } from './dialect.js';

/** For `catch`: gives nothing if the database refused the statement, and throws anything else. */
export function unlessRefused(thrown: unknown): undefined {
  if (thrown instanceof DatabaseError && !thrown.transient) return undefined;
  throw thrown;
}

/** Rows of schema, table, column and type, for a database that has no `information_schema`. Asks once for each. */
export async function describedColumns(
  database: Queryable,
  dialect: Dialect,
  relations: readonly Relation[],
): Promise<Row[]> {
  const rows: Row[] = [];
  for (const relation of relations) {
    const columns = await database.describe(`SELECT * FROM ${dialect.relationName(relation)}`).catch(unlessRefused);
    for (const { name, type } of columns ?? []) rows.push([relation.schema, relation.name, name, type]);
  }
  return rows;
}
