import { type Cell, quoteString } from '../../../sql/index.js';
import { SMALL_TABLE } from '../../contents.js';
import { digest } from '../../generated-name.js';
import type { StampedRelation } from '../../relations.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { hasCode } from '../driver/errors.js';

/** Each table read takes a slot in the server's lock table until the query ends. */
const TABLES_A_QUERY = 100;
/** Up to this many relations, a plain query for each takes less planning than the look-up for any number. */
const FEW = 4;
/** The relation is gone, of another kind, or may not be read. */
const NOT_AS_EXPECTED = ['42P01', '42703', '42501', '55000'];

/** By a table's oid. */
type RowVersions = ReadonlyMap<number, string>;

/**
 * A view's stamp is its definition. A table's is its identity, its columns and the transactions that wrote its rows.
 * VACUUM and ANALYZE change none of these. Statistics would be cheaper, but they lag and get reset.
 */
export async function readStamps(
  driver: PostgresDriver,
  relations: readonly StampedRelation[],
  known: RowVersions = new Map(),
): Promise<string[]> {
  if (relations.length === 0) return [];
  const shapes = await driver.read(
    `SELECT c.oid, c.relkind IN ('r', 'p', 'm') AND c.relispopulated AND has_table_privilege(c.oid, 'SELECT')
        AND has_schema_privilege(c.relnamespace, 'USAGE'),
      ${columnsOf('c.oid')},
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
    for (const [at, count, sum] of sums) {
      const relation = relations[Number(at)];
      if (relation) contents.set(at, await contentsOf(driver, relation, [shapes[Number(at)]?.[0], count, sum], known));
    }
  }
  return shapes.map(([oid, , columns, definition], at) => {
    if (oid === null) return '';
    return digest(
      typeof definition === 'string' ? withoutOldRelationSchemas(definition) : [oid, columns, contents.get(at)],
    );
  });
}

/** The same stamps, inside the transaction that made the relations. `setPath` gives the path for which views are printed. */
export async function readOwnStamps(
  driver: PostgresDriver,
  relations: readonly StampedRelation[],
  setPath: string,
  known: RowVersions = new Map(),
): Promise<string[]> {
  if (relations.length <= FEW) {
    try {
      const results = await driver.send([setPath, 'SAVEPOINT slsb_stamps', ...relations.map(ownStampQuery)].join(';'));
      const rows = results.slice(-relations.length).map(({ rows: [row = []] }) => row);
      if (rows.every(([first]) => first !== null)) {
        const stamps: string[] = [];
        for (const [at, relation] of relations.entries()) {
          const [first, columns, count, sum] = rows[at] ?? [];
          const held = Number(count) > 0 ? await contentsOf(driver, relation, [first, count, sum], known) : undefined;
          stamps.push(digest(columns === undefined ? withoutOldRelationSchemas(first) : [first, columns, held]));
        }
        return stamps;
      }
    } catch (thrown) {
      if (!hasCode(thrown, ...NOT_AS_EXPECTED)) throw thrown;
      await driver.send('ROLLBACK TO slsb_stamps');
    }
  } else await driver.send(setPath);
  return readStamps(driver, relations, known);
}

/** Reads ahead what the stamps of large staged tables need, so that no reader waits for that after the swap. */
export async function readRowVersions(
  driver: PostgresDriver,
  places: readonly StampedRelation[],
): Promise<RowVersions> {
  const known = new Map<number, string>();
  for (const place of places) {
    if (place.kind === 'view' || place.isQuick || (place.estimatedRows ?? Infinity) <= SMALL_TABLE) continue;
    const name = qualified(place);
    const [[oid, versions] = []] = await driver.read(
      `SELECT ${quoteString(name)}::regclass::oid, (${rowVersions(name)})`,
    );
    known.set(Number(oid), String(versions));
  }
  return known;
}

/** A query for how many of a table's rows each transaction wrote. A write that leaves a trace in the rows changes that. */
export function rowVersions(table: string): string {
  return `SELECT concat(sum(n), ' ', sum(hashtextextended(concat_ws(' ', place, writer, n), 0)))
    FROM (SELECT tableoid, xmin, count(*) FROM ${table} GROUP BY 1, 2) written (place, writer, n)`;
}

function ownStampQuery(relation: StampedRelation): string {
  const oid = `${quoteString(qualified(relation))}::regclass::oid`;
  if (relation.kind === 'view') return `SELECT pg_get_viewdef(${oid})`;
  return `SELECT ${oid}, ${columnsOf(oid)}, count(*), sum(xmin::text::bigint)
    FROM (SELECT xmin FROM ${qualified(relation)} LIMIT ${SMALL_TABLE + 1}) r`;
}

export function columnsOf(oid: string): string {
  return `(SELECT string_agg(concat(attname, ' ', atttypid, ' ', atttypmod), ',' ORDER BY attnum)
    FROM pg_attribute WHERE attrelid = ${oid} AND attnum > 0)`;
}

/** Takes what the look at a table's first rows found, and reads the rest if there are more. */
async function contentsOf(
  driver: PostgresDriver,
  table: StampedRelation,
  [oid, count, sum]: readonly (Cell | undefined)[],
  known: RowVersions,
): Promise<string> {
  if (Number(count) <= SMALL_TABLE) return `${count} ${sum}`;
  if (table.isQuick) return 'large';
  return known.get(Number(oid)) ?? String((await driver.read(rowVersions(qualified(table))))[0]?.[0]);
}

/** A view is still the same when the table that it reads was replaced, and is kept for it. */
function withoutOldRelationSchemas(definition: string): string {
  return definition.replace(/_slsb_retired_\w+\./g, '');
}
