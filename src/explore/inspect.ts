import { fail, mapped, Secrets } from '../diagnostics/index.js';
import { identifierSql, inDoubleQuotes, readQuery, STANDARD_QUOTING } from '../sql/index.js';
import { createTarget, type PlanStep } from '../targets/index.js';
import { bind, parameterNames } from './binds.js';
import type { Connection } from './connection.js';
import { onlyQuery, type RunOptions } from './script.js';

export interface Read {
  readonly name: string;
  readonly kind: 'table' | 'file' | 'function';
}

/** What SQL reads, through snippets and metrics, each once and in order. Nothing is run. */
export async function tablesRead(connection: Connection, sql: string, options: RunOptions = {}): Promise<Read[]> {
  const { statements, fetches, project } = await connection.compile(sql, options);
  const { registry } = project.manifest;
  const fetched = new Map(fetches.map(({ relation, call }) => [relation.name, call.name]));
  const found = new Map<string, Read>();
  const add = (name: string, kind: Read['kind']) => found.set(`${kind} ${name}`, { name, kind });
  for (const statement of [...fetches.flatMap(({ parameterQuery }) => parameterQuery ?? []), ...statements]) {
    const { relations, files, tableFunctions } = readQuery(statement.sql, connection.target.dialect.quoting);
    for (const { parts } of relations) {
      const relation = registry.relationOf(parts);
      const source = fetched.get(relation.name);
      const isHome = relation.database === undefined && relation.schema === connection.target.info.schema;
      if (source) add(source, 'function');
      else add(isHome ? relation.name : parts.map(identifierSql).join('.'), 'table');
    }
    for (const { path } of files) add(path, 'file');
    for (const { name, arguments: given } of tableFunctions) {
      const paths = /^read_|_scan$/.test(name) ? [given[0]?.value].flat().filter((one) => typeof one === 'string') : [];
      for (const path of paths) add(path, 'file');
      if (paths.length === 0) add(name, 'function');
    }
  }
  return [...found.values()];
}

/** The plan of the last statement. Settings and, with `analyze`, all statements are run. */
export async function explain(
  connection: Connection,
  sql: string,
  options: RunOptions & { readonly analyze?: boolean } = {},
): Promise<PlanStep[]> {
  const { analyze = false } = options;
  const { exploration } = connection.target;
  const plans = await connection.run(sql, { ...options, planOnly: !analyze }, ({ statements }) => {
    const writer = statements.slice(0, -1).find(({ access }) => access === 'write');
    if (writer && !analyze) {
      const hint = 'run this statement first, or ask for the measured plan, which runs everything';
      fail('only queries and settings may come before the statement to explain', { span: writer.sql.spanOf(), hint });
    }
    return async (statement, database, at): Promise<PlanStep[]> => {
      if (at < statements.length - 1) return statement.readOnly ? [] : database.query(statement.sql).then(() => []);
      if (exploration?.plan) return exploration.plan(database, statement.sql, analyze);
      const { rows } = await database.query(mapped`EXPLAIN ${analyze ? 'ANALYZE ' : ''}${statement.sql}`);
      return rows.flatMap((row) => String(row.at(-1)).split('\n')).map((name) => ({ name, details: {}, children: [] }));
    };
  });
  return plans.at(-1) ?? [];
}

/** One query's syntax tree, after templates and extensions. DuckDB's parser reads it, whatever the target. */
export async function syntaxTree(connection: Connection, sql: string, options: RunOptions = {}): Promise<unknown> {
  const script = await connection.compile(sql, options);
  const query = inDoubleQuotes(
    onlyQuery(script, 'SQL to show as a syntax tree').sql,
    connection.target.dialect.quoting,
  );
  const nulls = Object.fromEntries(parameterNames(query.text, STANDARD_QUOTING, true).map((name) => [name, null]));
  const numbered = bind(query, nulls, STANDARD_QUOTING).sql;
  const { root } = script.project.manifest.environment.project;
  const parser = createTarget({ url: 'duckdb:///:memory:', root, env: {}, secrets: new Secrets() });
  const warehouse = await parser.open({ access: 'read' });
  try {
    return await parser.exploration?.syntaxTree?.(await warehouse.connect(), numbered);
  } finally {
    await warehouse.close();
  }
}
