import { digest } from '../../generated-name.js';
import type { CatalogRelation } from '../../relations.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';

/** Up to this many rows, every write to a table shows. Statistics would be cheaper, but they lag and get reset. */
const SMALL_TABLE = 10_000;
/** Each table read takes a slot in the server's lock table until the query ends. */
const TABLES_A_QUERY = 100;

/**
 * A view's stamp is its definition. A table's is its identity, its columns and, if it is small, the transactions that
 * wrote its rows. VACUUM and ANALYZE change none of these. `setPath` runs first, as a view is printed for the search path.
 */
export async function readStamps(
  driver: PostgresDriver,
  relations: readonly CatalogRelation[],
  setPath?: string,
): Promise<string[]> {
  if (relations.length === 0) return [];
  if (setPath && relations.some(({ kind }) => kind === 'view')) await driver.send(setPath);
  const shapes = await driver.read(
    `SELECT c.oid, c.relkind IN ('r', 'p', 'm') AND c.relispopulated AND has_table_privilege(c.oid, 'SELECT')
        AND has_schema_privilege(c.relnamespace, 'USAGE'),
      (SELECT string_agg(concat(attname, ' ', atttypid, ' ', atttypmod), ',' ORDER BY attnum)
        FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0),
      CASE WHEN c.relkind = 'v' THEN pg_get_viewdef(c.oid) END
    FROM unnest($1::name[], $2::name[]) WITH ORDINALITY AS wanted (schema, name, at)
    LEFT JOIN pg_namespace n ON n.nspname = wanted.schema
    LEFT JOIN pg_class c ON c.relname = wanted.name AND c.relnamespace = n.oid
    ORDER BY wanted.at`,
    [relations.map(({ schema }) => schema), relations.map(({ name }) => name)],
  );
  const selects = relations.flatMap((relation, at) =>
    shapes[at]?.[1] ? [`(SELECT ${at} AS at, xmin FROM ${qualified(relation)} LIMIT ${SMALL_TABLE + 1})`] : [],
  );
  const contents = new Map<unknown, string>();
  for (let start = 0; start < selects.length; start += TABLES_A_QUERY) {
    const rows = selects.slice(start, start + TABLES_A_QUERY).join(' UNION ALL ');
    const sums = await driver.read(`SELECT at, count(*), sum(xmin::text::bigint) FROM (${rows}) r GROUP BY at`);
    for (const [at, count, sum] of sums) contents.set(at, Number(count) > SMALL_TABLE ? 'large' : `${count} ${sum}`);
  }
  return shapes.map(([oid, , columns, definition], at) => {
    if (oid === null) return '';
    return digest(
      typeof definition === 'string' ? withoutOldRelationSchemas(definition) : [oid, columns, contents.get(at)],
    );
  });
}

/** A view is still the same when the table that it reads was replaced, and is kept for it. */
function withoutOldRelationSchemas(definition: string): string {
  return definition.replace(/_slsb_retired_\w+\./g, '');
}
