import { quoteString, type Relation, type Row, relationKey } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import { digest } from '../../generated-name.js';
import type { CatalogRelation } from '../../relations.js';
import type { DuckDBDialect } from '../dialect.js';
import type { DuckDBDriver } from '../driver/driver.js';
import { stableViewTokens } from './view-tokens.js';

/** Up to this many rows a table's content is hashed, which shows an UPDATE. It costs little more than a count. */
export const SMALL_TABLE = 10_000;
const TABLES_A_QUERY = 250;
/** Reading the catalog takes time for every table in it, which only many stamps repay. */
const WORTH_THE_CATALOG = 25;
const OTHER_DATABASE = 'nullif(database_name, current_database())';
const SIZES = `SELECT schema_name, table_name, estimated_size, ${OTHER_DATABASE} FROM duckdb_tables()`;

interface Table {
  /** The place among the relations asked for. */
  readonly at: number;
  readonly sql: string;
}

/** A view's stamp is its definition. A table's is its columns, its row count and, if small, its content. */
export async function readStamps(
  driver: DuckDBDriver,
  dialect: DuckDBDialect,
  relations: readonly CatalogRelation[],
): Promise<string[]> {
  const stamps = relations.map(() => '');
  const keyOf = (relation: Relation) => relationKey(dialect, relation);
  const fromCatalog = async (query: string) => {
    const { rows } = await driver.query(query);
    return new Map(
      rows.map(([schema, name, value, other]) => [
        keyOf({ database: other?.toString(), schema: String(schema), name: String(name) }),
        value,
      ]),
    );
  };
  const views = relations.filter(({ kind }) => kind === 'view');
  if (views.length > 0) {
    const only = views.length === 1 ? `AND lower(view_name) = lower(${quoteString(views[0]?.name ?? '')})` : '';
    const definitions = await fromCatalog(`SELECT schema_name, view_name, sql, ${OTHER_DATABASE} FROM duckdb_views()
      WHERE NOT internal ${only}`);
    relations.forEach((relation, at) => {
      const definition = relation.kind === 'view' ? definitions.get(keyOf(relation)) : undefined;
      if (definition) stamps[at] = digest(stableViewTokens(String(definition)));
    });
  }

  const tables = relations.flatMap((relation, at) =>
    relation.kind === 'view' ? [] : [{ at, sql: dialect.relationName(relation), relation }],
  );
  const hash = async (small: readonly Table[]) => {
    for (const [at, count, sum] of await inBatches(driver, small, contentQuery)) {
      if (Number(count) <= SMALL_TABLE) stamps[Number(at)] = digest(`${count} ${sum}`);
    }
  };
  const unsized = tables.filter(({ relation }) => relation.estimatedRows === undefined);
  const sizes = unsized.length >= WORTH_THE_CATALOG ? await fromCatalog(SIZES) : undefined;
  await hash(
    tables.filter(({ relation }) => Number(relation.estimatedRows ?? sizes?.get(keyOf(relation))) <= SMALL_TABLE),
  );
  const rest = tables.filter(({ at }) => stamps[at] === '');
  const small = new Set<number>();
  for (const [at, count, columns] of await inBatches(driver, rest, shapeQuery)) {
    stamps[Number(at)] = digest(`${count} ${columns}`);
    if (count !== 0 && Number(count) <= SMALL_TABLE) small.add(Number(at));
  }
  await hash(rest.filter(({ at }) => small.has(at)));
  return stamps;
}

function contentQuery(tables: readonly Table[]): string {
  const rows = tables.map(
    ({ at, sql }) => `SELECT ${at} n, hash(typeof(_slsb_row), _slsb_row) h FROM ${sql} _slsb_row`,
  );
  return `SELECT n, count(*), sum(h) FROM (${rows.join(' UNION ALL ')}) GROUP BY n`;
}

function shapeQuery(tables: readonly Table[]): string {
  const rows = tables.map(({ at, sql }) => `SELECT ${at}, count(*), typeof(first(_slsb_row)) FROM ${sql} _slsb_row`);
  return rows.join(' UNION ALL ');
}

/** Leaves out the tables that no longer exist. */
async function inBatches(
  driver: DuckDBDriver,
  tables: readonly Table[],
  queryFor: (tables: readonly Table[]) => string,
  size = TABLES_A_QUERY,
): Promise<Row[]> {
  const rows: Row[] = [];
  for (let start = 0; start < tables.length; start += size) {
    const some = tables.slice(start, start + size);
    try {
      rows.push(...(await driver.query(queryFor(some))).rows);
    } catch (thrown) {
      if (!(thrown instanceof DatabaseError && thrown.missingRelation)) throw thrown;
      if (some.length > 1) rows.push(...(await inBatches(driver, some, queryFor, Math.ceil(some.length / 2))));
    }
  }
  return rows;
}
