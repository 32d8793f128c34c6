import { jsonLines, type TestProject } from '../../support/project.js';
import { duckdb } from './duckdb.js';
import { postgres } from './postgres.js';
import { dbtStory, slsbStory } from './stories.js';

export const WAREHOUSES = [
  { name: 'duckdb', story: slsbStory, database: duckdb },
  { name: 'postgres', story: slsbStory, database: postgres },
  { name: 'dbt-duckdb', story: dbtStory, database: duckdb },
];

/** By `schema.name`: the columns with their types, and then the rows. Each is a line, and the rows are sorted. */
export type Relations = Record<string, { columns: string[]; rows: string[] }>;

/** Every relation but slsb's own, whose layout a later release may migrate. */
export async function relationsOf(project: TestProject): Promise<Relations> {
  const columns = await project.rows(`
    select table_schema || '.' || table_name as relation, column_name, data_type
    from information_schema.columns
    where table_catalog = current_database() and table_schema not in ('information_schema', 'pg_catalog')
      and left(table_schema, 5) <> '_slsb'
    order by 1, ordinal_position`);
  const names = [...new Set(columns.map(([relation]) => String(relation)))];
  const columnsOf = (name: string) => columns.filter(([relation]) => relation === name);
  const selects = names.map((name) => {
    const cells = columnsOf(name).map(([, column]) => `coalesce(cast("${column}" as text), 'NULL')`);
    return `select '${name}' as relation, concat_ws(' | ', ${cells}) as cells from ${name}`;
  });
  const rows = await project.rows(selects.join(' union all '));
  return Object.fromEntries(
    names.map((name) => [
      name,
      {
        columns: columnsOf(name).map(([, column, type]) => `${column} ${type}`),
        rows: rows.flatMap(([relation, cells]) => (relation === name ? String(cells) : [])).sort(),
      },
    ]),
  );
}

export async function historyOf(project: TestProject, ...names: string[]) {
  return jsonLines((await project.ok('history', '--json', ...names)).stdout);
}

export async function contentsOf(project: TestProject) {
  return { relations: await relationsOf(project), history: await historyOf(project) };
}
