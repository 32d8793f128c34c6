import { fail, MappedText, mapped, textOf } from '../../diagnostics/index.js';
import { quoteName, quoteString, readType } from '../../sql/index.js';
import type { Exploration, PlanStep } from '../exploration.js';

/** A node of EXPLAIN (FORMAT JSON). Those of ANALYZE have the `operator_` keys. */
interface Operator {
  readonly name?: string;
  readonly operator_name?: string;
  readonly operator_cardinality?: number;
  readonly operator_timing?: number;
  readonly extra_info?: Readonly<Record<string, string | readonly string[]>>;
  readonly children?: readonly Operator[];
}

const TEMPORARIES = `SELECT 1 FROM duckdb_tables() WHERE temporary
  UNION ALL SELECT 1 FROM duckdb_views() WHERE temporary AND NOT internal LIMIT 1`;

export function duckdbExploration(storage: 'file' | 'memory'): Exploration {
  return {
    storage,
    hasTemporaries: async (database) => (await database.query(TEMPORARIES)).rows.length > 0,

    async plan(database, statement, analyze) {
      const { rows } = await database.query(mapped`EXPLAIN (${analyze ? 'ANALYZE, ' : ''}FORMAT JSON) ${statement}`);
      const roots: Operator | Operator[] = JSON.parse(String(rows.at(-1)?.[1]));
      return [roots].flat().flatMap(stepsOf);
    },

    async writeParquet(database, query, file) {
      const { columns } = await database.query(mapped`SELECT * FROM (${query}) LIMIT 0`);
      // A sum of integers has 128 bits, which DuckDB would round to a double.
      const wide = columns.filter(({ type }) => readType(type)?.bits === 128).map(({ name }) => quoteName(name));
      const exact = wide.map((name) => `CAST(${name} AS DECIMAL(38, 0)) AS ${name}`).join(', ');
      const rows = exact ? mapped`SELECT * REPLACE (${exact}) FROM (${query})` : query;
      const { changed } = await database.query(mapped`COPY (${rows}) TO ${quoteString(file)} (FORMAT parquet)`);
      if (changed !== undefined) return changed;
      // A PIVOT is several statements inside DuckDB, and their result has no count. The path is read as a pattern.
      const pattern = quoteString(file.replace(/[*?[]/g, '[$&]'));
      return Number((await database.query(`SELECT num_rows FROM parquet_file_metadata(${pattern})`)).rows[0]?.[0]);
    },

    async syntaxTree(database, query) {
      const serialize = `json_serialize_sql(${quoteString(textOf(query))}, skip_null := true, skip_empty := true)`;
      const parsed = JSON.parse(String((await database.query(`SELECT ${serialize}`)).rows[0]?.[0]));
      if (!parsed.error) return parsed.statements[0].node;
      const at = Number(parsed.position ?? 0);
      return fail(String(parsed.error_message), { span: MappedText.from(query).spanOf(at, at + 1) });
    },
  };
}

function stepsOf(operator: Operator): PlanStep[] {
  const name = (operator.name ?? operator.operator_name)?.trim();
  const children = (operator.children ?? []).flatMap(stepsOf);
  if (name === undefined || name === 'EXPLAIN_ANALYZE') return children;
  const { 'Estimated Cardinality': estimate, ...more } = operator.extra_info ?? {};
  const details = Object.entries(more).map(([label, value]) => [label, [value].flat().join(', ')]);
  return [
    {
      name,
      details: Object.fromEntries(details.filter(([, value]) => value !== '')),
      estimatedRows: estimate === undefined ? undefined : Number(estimate),
      rows: operator.operator_cardinality,
      ms: operator.operator_timing === undefined ? undefined : operator.operator_timing * 1000,
      children,
    },
  ];
}
