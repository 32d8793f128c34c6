import { quoteString, type Relation, type Row, relationKey } from '../../../sql/index.js';
import { SMALL_TABLE } from '../../contents.js';
import { DatabaseError } from '../../database-error.js';
import { digest } from '../../generated-name.js';
import type { StampedRelation } from '../../relations.js';
import type { DuckDBDialect } from '../dialect.js';
import type { DuckDBDriver } from '../driver/driver.js';
import { rowHash, type TypedColumn } from './row-hash.js';
import { stableViewTokens } from './view-tokens.js';

const TABLES_A_QUERY = 250;
/** Reading the catalog takes time for every table in it, which only many stamps repay. */
const WORTH_THE_CATALOG = 25;
const PLACE = 'nullif(database_name, current_database()), schema_name';
const ALL_COLUMNS = `SELECT ${PLACE}, table_name, column_name, data_type FROM duckdb_columns()
  WHERE NOT internal ORDER BY column_index`;

interface Table {
  /** The place among the relations asked for. */
  readonly at: number;
  readonly sql: string;
  readonly relation: StampedRelation;
}

type Stamps = Map<number, string>;

/** A view's stamp is its definition. A table's is its columns and its rows, in any order. */
export async function readStamps(
  driver: DuckDBDriver,
  dialect: DuckDBDialect,
  relations: readonly StampedRelation[],
): Promise<string[]> {
  const all = relations.map((relation, at) => ({ at, sql: dialect.relationName(relation), relation }));
  const [views, tables] = split(all, ({ relation }) => relation.kind === 'view');
  const [quick, whole] = split(tables, ({ relation }) => relation.isQuick === true);
  const stamps = new Map([
    ...(await viewStamps(driver, dialect, views)),
    ...(await quickStamps(driver, quick)),
    ...(await wholeStamps(driver, dialect, whole)),
  ]);
  return relations.map((_, at) => stamps.get(at) ?? '');
}

async function viewStamps(driver: DuckDBDriver, dialect: DuckDBDialect, views: readonly Table[]): Promise<Stamps> {
  const [first, second] = views;
  if (!first) return new Map();
  const only = second ? '' : `AND lower(view_name) = lower(${quoteString(first.relation.name)})`;
  const { rows } = await driver.query(`SELECT ${PLACE}, view_name, sql FROM duckdb_views() WHERE NOT internal ${only}`);
  const definitions = new Map(rows.map((row) => [relationKey(dialect, relationIn(row)), row[3]]));
  return new Map(
    views.map(({ at, relation }) => {
      const definition = definitions.get(relationKey(dialect, relation));
      return [at, definition ? digest(stableViewTokens(String(definition))) : ''];
    }),
  );
}

async function wholeStamps(driver: DuckDBDriver, dialect: DuckDBDialect, tables: readonly Table[]): Promise<Stamps> {
  const described =
    tables.length >= WORTH_THE_CATALOG
      ? (await driver.query(ALL_COLUMNS)).rows
      : await inBatches(driver, tables, (some) => some.map(describeQuery).join(' UNION ALL '));
  const columns = new Map<string, TypedColumn[]>();
  for (const row of described) {
    const key = relationKey(dialect, relationIn(row));
    columns.set(key, [...(columns.get(key) ?? []), { name: String(row[3]), type: String(row[4]) }]);
  }
  const columnsOf = ({ relation }: Table) => columns.get(relationKey(dialect, relation)) ?? [];
  const present = tables.filter((table) => columnsOf(table).length > 0);
  // Small tables are planned faster under one GROUP BY, and large ones are read faster without it.
  const [small, large] = split(present, ({ relation }) => (relation.estimatedRows ?? Infinity) <= SMALL_TABLE);
  const hashed = (table: Table) => `SELECT ${table.at} n, ${rowHash(columnsOf(table))} h FROM ${table.sql}`;
  const summed = (table: Table) => `SELECT ${table.at}, count(*), sum(h)::VARCHAR FROM (${hashed(table)})`;
  const rows = [
    ...(await inBatches(driver, small, (some) => sumsQuery(some.map(hashed)))),
    ...(await inBatches(driver, large, (some) => some.map(summed).join(' UNION ALL '))),
  ];
  const sums = new Map(rows.map(([at, count, sum]) => [at, count === 0 ? undefined : `${count} ${sum}`]));
  return new Map(present.map((table) => [table.at, digest([columnsOf(table), sums.get(table.at)], 32)]));
}

/** A table's columns, its row count and, if it is small, DuckDB's own hash of its rows. */
async function quickStamps(driver: DuckDBDriver, tables: readonly Table[]): Promise<Stamps> {
  const shape = ({ at, sql }: Table) => `SELECT ${at}, count(*), typeof(first(_slsb_row)) FROM ${sql} _slsb_row`;
  const shapes = await inBatches(driver, tables, (some) => some.map(shape).join(' UNION ALL '));
  const counts = new Map(shapes.map(([at, count]) => [at, Number(count)]));
  const small = tables.filter(({ at }) => Number(counts.get(at)) <= SMALL_TABLE);
  const hashed = ({ at, sql }: Table) => `SELECT ${at} n, hash(typeof(_slsb_row), _slsb_row) h FROM ${sql} _slsb_row`;
  const sums = await inBatches(driver, small, (some) => sumsQuery(some.map(hashed)));
  return new Map([...shapes, ...sums].map(([at, count, rest]) => [Number(at), digest(`${count} ${rest}`)]));
}

function describeQuery({ sql, relation: { database, schema, name } }: Table): string {
  const place = [database, schema, name].map((part) => (part === undefined ? 'NULL' : quoteString(part)));
  return `SELECT ${place}, column_name, column_type FROM (DESCRIBE ${sql})`;
}

function sumsQuery(hashed: readonly string[]): string {
  return `SELECT n, count(*), sum(h)::VARCHAR FROM (${hashed.join(' UNION ALL ')}) GROUP BY n`;
}

function relationIn([database, schema, name]: Row): Relation {
  return { database: database?.toString(), schema: String(schema), name: String(name) };
}

function split(tables: readonly Table[], test: (table: Table) => boolean): [Table[], Table[]] {
  return [tables.filter(test), tables.filter((table) => !test(table))];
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
