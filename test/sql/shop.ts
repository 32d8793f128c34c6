import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { type Diagnostic, hasErrors, MappedText, positionOf } from '../../src/diagnostics/index.js';
import {
  expandChain,
  type Guard,
  MetricLibrary,
  type Probe,
  parseScript,
  STANDARD_QUOTING,
} from '../../src/sql/index.js';

const SHOP = `
  CREATE TABLE customers AS FROM (VALUES (1, 'Ann', 10), (2, 'Bo', 20), (3, 'Cy', 10)) t(id, name, region_id);
  CREATE TABLE orders AS
    FROM (VALUES (1, 1, 10, 'card'), (2, 1, 30, 'cash'), (3, 2, 5, 'card')) t(id, customer_id, amount, method);
  CREATE TABLE regions AS FROM (VALUES (10, 'north'), (20, 'south')) t(region_id, region);
  CREATE TABLE tiers AS FROM (VALUES (0, 0, 'none'), (1, 1, 'once'), (2, 99, 'often')) t(lo, hi, tier);
  CREATE TABLE parts AS SELECT 10 AS total, 2 AS c;`;

const METRICS = `
  CREATE METRIC spend AS COLUMNS count(*) AS n DEFAULT 0, sum(amount) AS revenue
  FROM orders JOINS customer_id = id ADD TO sales;
  CREATE METRIC place AS COLUMNS region FROM regions JOINS region_id INDICES(region_id);
  CREATE METRIC paid AS COLUMNS amount FROM orders JOINS customer_id = id;`;

export const source = (text: string, path = 'm.sql') => MappedText.fromFile({ path, text });
export const parse = (text: string) => parseScript(source(text), { extensions: true, quoting: STANDARD_QUOTING });

export async function openShop(): Promise<DuckDBConnection> {
  const options = { autoinstall_known_extensions: 'false', autoload_known_extensions: 'false', threads: '1' };
  const connection = await (await DuckDBInstance.create(':memory:', options)).connect();
  await connection.run(SHOP);
  return connection;
}

export async function rowsOf(connection: DuckDBConnection, sql: string): Promise<unknown[][]> {
  const rows = (await connection.runAndReadAll(sql)).getRowsJS();
  return rows.map((row) => row.map((cell) => (typeof cell === 'bigint' ? Number(cell) : cell)));
}

export function probeOf(connection: DuckDBConnection, queries: string[] = []): Probe {
  return {
    async columns(sql) {
      const prepared = await connection.prepare(sql.text).catch(() => undefined);
      if (!prepared) return undefined;
      return Array.from({ length: prepared.columnCount }, (_, index) => ({
        name: prepared.columnName(index),
        type: prepared.columnType(index).toString(),
      }));
    },
    rows(sql) {
      queries.push(sql.text);
      return rowsOf(connection, sql.text);
    },
  };
}

export async function verify(guards: readonly Guard[], probe: Probe): Promise<Diagnostic[]> {
  for (const guard of guards) {
    const problems = await guard.verify(probe);
    if (problems.length > 0) return problems;
  }
  return [];
}

export function describeProblem({ severity, message, span, hint }: Diagnostic): string {
  const { line, column } = span ? positionOf(span) : { line: 0, column: 0 };
  return `${line}:${column} ${severity}: ${message}${hint ? `\nhint: ${hint}` : ''}`;
}

/** The statements of a script as plain SQL, with the shop's metrics and the script's own at hand. */
export function compile(script: string) {
  const parsed = parse(script);
  const all = [
    ...parseScript(source(METRICS, 'metrics.sql'), { extensions: true, quoting: STANDARD_QUOTING }).statements,
    ...parsed.statements,
  ];
  const library = new MetricLibrary(
    all.flatMap((statement) => (statement.kind === 'metric' ? [statement.metric] : [])),
  );
  const diagnostics = [...parsed.diagnostics, ...library.diagnostics];
  const statements = parsed.statements.flatMap((statement) => {
    if (statement.kind === 'metric') return [];
    if (!('chain' in statement) || !statement.chain)
      return [{ sql: statement.text, guards: statement.guards, indexes: [] }];
    const { query, guards, indexes, diagnostics: problems } = expandChain(statement.chain, library);
    diagnostics.push(...problems);
    const head = statement.kind === 'create' ? `CREATE TABLE ${statement.name.text} ${statement.definition}` : '';
    return query ? [{ sql: MappedText.join([head, query]), guards, indexes }] : [];
  });
  return { statements, diagnostics };
}

/** Runs a script as a build would, and undoes it. The rows are those of its last statement, sorted. */
export async function run(connection: DuckDBConnection, script: string) {
  const { statements, diagnostics } = compile(script);
  const sql = statements.map((statement) => statement.sql.text).join(';\n');
  const checks: string[] = [];
  let rows: unknown[][] = [];
  let columns: string[] = [];
  const before = new Set((await rowsOf(connection, 'SHOW TABLES')).flat());
  try {
    for (const statement of statements) {
      if (!hasErrors(diagnostics)) diagnostics.push(...(await verify(statement.guards, probeOf(connection, checks))));
      if (hasErrors(diagnostics)) break;
      columns = (await probeOf(connection).columns(statement.sql))?.map(({ name }) => name) ?? [];
      rows = await rowsOf(connection, statement.sql.text);
    }
  } finally {
    for (const [name] of await rowsOf(connection, 'SHOW TABLES')) {
      if (!before.has(name)) await connection.run(`DROP TABLE "${String(name).replaceAll('"', '""')}"`);
    }
  }
  const indexes = statements.at(-1)?.indexes.map((index) => index.map(({ text }) => text));
  const sorted = rows.map((row) => JSON.stringify(row)).sort();
  return { sql, columns, rows: sorted, indexes, checks, problems: diagnostics.map(describeProblem) };
}
