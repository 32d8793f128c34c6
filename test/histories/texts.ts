/** The files and SQL that a history stands for. */
import { MODELS, type Model, type Project, type Row, SNAPSHOT, type Source, type Write } from './generator.js';

/** Ids above this only make `large` large, and nothing looks at them. */
export const LAST_ID = 99;

/** The id of the row that a script inserts. */
export const insertedId = (name: string) => 10 + MODELS.indexOf(name);

export function filesOf(project: Project, isPostgres: boolean): Record<string, string> {
  const { sources, models, macro, snapshot, tested, hasLarge } = project;
  const entries = (names: string[]) =>
    JSON.stringify(names.map((name) => ({ name, columns: [{ name: 'n', data_tests: ['not_null'] }] })));
  const deletes = snapshot.closesDeleted ? ", hard_deletes='invalidate'" : '';
  return {
    'seeds/sheet.csv': `id,n,v\n${sources.sheet.rows.map(({ id, n, v }) => `${id},${n ?? ''},${v ?? ''}\n`).join('')}`,
    'seeds/tests.yml': `seeds: ${entries(tested.filter((name) => name === 'sheet'))}`,
    'models/tests.yml': `models: ${entries(tested.filter((name) => name !== 'sheet'))}`,
    'models/feed.sql': literals(sources.feed),
    'macros/k.sql': `{% macro k() %}${macro}{% endmacro %}`,
    [`snapshots/${SNAPSHOT}.sql`]: `{% snapshot ${SNAPSHOT} %}
      {{ config(unique_key='id', strategy='check', check_cols='all'${deletes}) }} select id, n, v from ${snapshot.from}
      {% endsnapshot %}`,
    ...Object.fromEntries(MODELS.map((name) => [`models/${name}.sql`, modelText(name, models[name], isPostgres)])),
    ...(hasLarge && {
      'models/large.sql': `select cast(case g when 0 then 1 else g + ${LAST_ID} end as int) as id, 1 as n, 0 as v
        from generate_series(0, 10000) s (g)`,
      'models/large_view.sql': "{{ config(materialized='view') }} select * from large",
    }),
  };
}

export function literals({ type, rows }: Source): string {
  const select = ({ id, n, v }: Row) =>
    `select ${id} as id, cast(${n} as int) as n, cast(${v === null ? v : `'${v}'`} as ${type}) as v`;
  return rows.map(select).join(' union all ');
}

/** DuckDB has no writing view, function or block. The nearest that it has is a prepared statement. */
export function writeSql(write: Write, table: string, isPostgres: boolean): string {
  const update = (name: string) => `update ${name} set n = n + 100 where id <= ${LAST_ID}`;
  if (write === 'update') return update(table);
  if (write === 'delete') return `delete from ${table} where id = 1`;
  if (write === 'drop') return `drop table ${table}`;
  if (!isPostgres) return `prepare change as ${update(table)}; execute change`;
  if (write === 'view') return update(`${table}_view`);
  if (write === 'block') return `do $$ begin ${update(table)}; end $$`;
  return `create or replace function change() returns void language sql as '${update(table)}'; select change()`;
}

function modelText(name: string, model: Model, isPostgres: boolean): string {
  const { kind, from, plus, add, usesMacro, byRef, onChange, flaw } = model;
  const input = (other: string) => (byRef && other !== 'raw' ? `{{ ref('${other}') }}` : other);
  const terms = [
    flaw === 'null' && kind !== 'script' ? 'case when id > 1 then null else n end' : 'n',
    String(add),
    usesMacro && '{{ k() }}',
    plus && `(select coalesce(sum(n), 0) from ${input(plus)} where id <= ${LAST_ID})`,
    flaw === 'error' && 'no_such_column',
  ];
  const query = `select id, cast(${terms.filter(Boolean).join(' + ')} as int) as n, v from ${input(from)}`;
  const incremental = `materialized='incremental', on_schema_change='${onChange}'`;
  if (kind === 'merge') return `{{ config(${incremental}, unique_key='id') }} ${query}`;
  if (kind === 'batches') {
    return `{{ config(${incremental}) }} ${query}
      {% if is_incremental() %} where id not in (select id from {{ this }}) {% endif %} order by id limit 1`;
  }
  if (kind === 'script') {
    return `create table ${name} as ${query};
      create table ${name}_count as select count(*) as n from ${name};
      insert into ${name} (id, n) values (${insertedId(name)}, ${flaw === 'null' ? null : 5});`;
  }
  const hook = model.hook ? `, post_hook="${hookSql(name, model, isPostgres)}"` : '';
  return `{{ config(materialized='${kind}'${hook}) }} ${query}`;
}

function hookSql(name: string, { hook }: Model, isPostgres: boolean): string {
  const hidden = (sql: string) => (isPostgres ? `do $$ begin execute format('${sql}', '{{ this }}'); end $$` : sql);
  const table = isPostgres ? '%s' : '{{ this }}';
  if (hook === 'like') return "delete from {{ this }} where cast(v as varchar) like '%table%'";
  if (hook === 'mask') return hidden(`update ${table} set v = null where id = 1`);
  if (hook === 'erase') return hidden(`delete from ${table} where id in (select id + 1 from raw)`);
  return isPostgres
    ? `insert into exports select '${name}', n from {{ this }}`
    : `copy (select '${name}', n from {{ this }}) to '${name}.csv' (header false)`;
}
