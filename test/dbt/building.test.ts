import { describe, expect, it } from 'vitest';
import type { Files } from '../support/project.js';
import { duckdbTarget, postgresTarget, uniqueName } from '../support/targets.js';
import { dbtProject, listed } from './project.js';

const table = (sql: string, more = '') => `{{ config(materialized='table'${more}) }} ${sql}`;
const CONTRACTS = `models:
  - name: parent
    config: {contract: {enforced: true}}
    columns:
      - {name: id, data_type: int, constraints: [{type: primary_key}]}
      - {name: code, data_type: varchar(3), constraints: [{type: not_null}, {type: custom, expression: "default 'x'"}]}
    constraints: [{type: check, name: small, expression: "id < {{ var('most', 10) }}"}]
  - name: child
    config: {contract: {enforced: true}}
    columns:
      - {name: id, data_type: int, constraints: [{type: unique}]}
      - {name: parent_id, data_type: int, constraints: [{type: foreign_key, to: "ref('parent')", to_columns: [id]}]}
  - name: a_leaf
    config: {contract: {enforced: true}}
    columns: [{name: child_id, data_type: int}]
    constraints: [{type: foreign_key, columns: [child_id], to: "ref('child')", to_columns: [id]}]
`;

describe.each([duckdbTarget, postgresTarget])('a dbt project on $name', (target) => {
  const project = (files: Files, settings = '') => dbtProject(files, settings, target);
  const family = (id: number) => ({
    'models/parent.sql': table(`select ${id} as id, cast('abc' as text) as code`),
    'models/child.sql': table(`select 1 as id, ${id} as parent_id`),
    'models/a_leaf.sql': table('select 1 as child_id'),
    'models/contracts.yml': CONTRACTS,
  });

  it("declares a contract's constraints, and keeps them through rebuilds of what a key refers to", async () => {
    const p = project(family(1));
    const refuses = async (...statements: string[]) => {
      for (const statement of statements) expect((await p.run('query', statement)).exit, statement).toBe(1);
    };
    const orphans = ['insert into child values (2, 9)', 'insert into a_leaf values (9)'];
    await p.build();
    await refuses(
      "insert into parent values (1, 'a')",
      'insert into parent values (2, null)',
      'insert into parent (id) values (10)',
      ...orphans,
    );
    await p.ok('query', 'insert into parent (id) values (3)');
    expect(await p.rows('select code from parent where id = 3')).toEqual([['x']]);

    expect(await p.build('-s', 'parent')).toEqual(['parent']);
    await refuses(...orphans);
    p.write(family(2));
    expect((await p.ok('build')).text).not.toContain('warning');
    expect(await p.rows('select * from child')).toEqual([[1, 2]]);
    expect(await p.build()).toEqual([]);
    await refuses(...orphans);

    p.write({ 'models/child.sql': table('select 1 as id, 7 as parent_id') });
    expect(await p.fails(1)).toMatch(/foreign key/i);
    p.write(family(11));
    expect(await p.fails(1)).toMatch(/break this check constraint[\s\S]*contracts\.yml:7/);
    expect(await p.rows('select id from parent')).toEqual([[2]]);
  });

  it('takes over tables, views and foreign keys that dbt left, but breaks no key of others', async () => {
    const p = project({ ...family(2), 'models/v.sql': "select * from {{ ref('parent') }}" });
    for (const statement of [
      'create table parent (id int primary key, gone int)',
      'insert into parent values (1, 1)',
      'create table child__dbt_tmp (id int, parent_id int references parent (id))',
      'insert into child__dbt_tmp values (1, 1)',
      'alter table child__dbt_tmp rename to child',
      'create view v as select * from parent',
    ])
      await p.ok('query', statement);
    expect((await p.ok('build')).text).not.toContain('warning');
    expect(await p.rows('select * from v')).toEqual([[2, 'abc']]);

    await p.ok('query', 'create table theirs (id int references parent (id)); insert into theirs values (2)');
    p.write(family(3));
    expect(await p.fails(1)).toMatch(/would break .*theirs/);
    expect(await p.rows('select * from v')).toEqual([[2, 'abc']]);
  });

  it("looks a plain name up where any client does, before the target's schema", async () => {
    const name = uniqueName('fees');
    // A DuckDB view looks in its own schema first.
    const kind = target === duckdbTarget ? table('') : '';
    const p = project(
      {
        [`models/${name}.sql`]: `${kind} select cents * 2 as cents from ${name}`,
        'models/total.sql': table(`select max(cents) as cents from {{ ref('${name}') }}`),
      },
      `on-run-start: create table if not exists ${name} as select 5 as cents`,
    );
    p.write({ 'profiles.yml': p.read('profiles.yml').replace('"path"', '"schema":"mart","path"') });
    await p.build();
    expect(await p.rows('select * from total')).toEqual([[10]]);
    await p.ok('query', `update ${target === duckdbTarget ? 'main' : 'public'}.${name} set cents = 6`);
    await p.build();
    expect(await p.rows('select * from total')).toEqual([[12]]);
  });

  it('keeps the type of a column of NULLs whose first values fit', async () => {
    const value = "{{ '7' if is_incremental() else 'cast(null as text)' }}";
    const p = project({
      'models/m.sql': `{{ config(materialized='incremental', unique_key='') }} select ${value} as x`,
    });
    await p.build();
    await p.build();
    expect(await p.rows('select x from m order by 1')).toEqual([['7'], [null]]);
  });

  it('keeps a column without a zone when times with one come back from it', async () => {
    const value = `{{ "timestamptz '2024-01-02 00:00:00+00'" if is_incremental() else "timestamp '2024-01-01'" }}`;
    const p = project({ 'models/m.sql': `{{ config(materialized='incremental') }} select ${value} as x` });
    await p.build();
    await p.build();
    const added = "select cast(pg_typeof(x) as text) from m where cast(x as timestamptz) = '2024-01-02 00:00:00+00'";
    expect(await p.rows(added)).toEqual([[expect.stringMatching(/^timestamp( without time zone)?$/)]]);
  });

  it.each(["strategy='timestamp', updated_at='seen'", "strategy='check', check_cols=['town']"])(
    'opens no second version for an old row that stays beside its successor, with %s',
    async (strategy) => {
      const rows = "(1, 'Ayr', date '2024-01-01'), (1, 'Rye', date '2024-01-02'), (2, 'Ely', date '2024-01-02')";
      const p = project({
        'snapshots/s.sql': `{% snapshot s %}{{ config(unique_key='id', ${strategy}) }}
          select * from (values ${rows}) t (id, town, seen) where extract(day from seen) <= {{ var('day') }}
        {% endsnapshot %}`,
      });
      await p.ok('build', '--vars', '{day: 1}');
      expect((await p.ok('build', '--vars', '{day: 2}')).stderr).toContain('duplicate values');
      expect(await p.rows('select town, dbt_valid_to is null from s order by 1')).toEqual([
        ['Ayr', false],
        ['Ely', true],
        ['Rye', true],
      ]);
    },
  );

  it("reads a seed's blank cells as the adapter does", async () => {
    const csv = 'id,t\n1, \n2,nULL\n3, x\n';
    const p = project({ 'seeds/usual.csv': csv, 'seeds/slow.csv': csv }, 'seeds: {shop: {slow: {+fast: false}}}');
    await p.build();
    const texts = async (name: string) => (await p.rows(`select t from ${name} order by id`)).flat();
    expect(await texts('slow')).toEqual([null, null, ' x']);
    expect(await texts('usual')).toEqual(target === duckdbTarget ? [' ', 'nULL', ' x'] : [null, null, ' x']);
  });

  it("gives a unit test a seed's rows, loose CSV, and SQL from a template", async () => {
    const p = project({
      'seeds/rates.csv': 'id,rate\n1,2\n2,\n',
      'models/src.sql': "select 0 as id, cast('' as text) as note",
      'models/m.sql': `select id, rate, note from {{ ref('rates') }} join {{ ref('src') }} using (id)
        where exists (select 1 from information_schema.tables)`,
      'tests/fixtures/notes.sql': "select {{ 0 + 1 }} as id, 'a' as note",
      'models/u.yml': `unit_tests:
  - name: csv
    model: m
    given: [{input: ref('rates')}, {input: ref('src'), format: csv, rows: "id,note\\n1,5\\" nail\\n2\\n"}]
    expect: {rows: [{id: 1, rate: 2, note: 5" nail}, {id: 2, rate: null, note: null}]}
  - name: sql
    model: m
    given: [{input: ref('rates')}, {input: ref('src'), format: sql, fixture: notes}]
    expect: {format: sql, rows: "select 1 as id, 2 as rate, 'a' as note"}`,
    });
    expect((await p.ok('build')).text).toContain('2 passed');
    p.write({ 'seeds/rates.csv': 'id,rate\n1,3\n2,\n' });
    expect(await p.fails(1)).toContain('the unit test sql failed');
  });
});

it.each(['1', '4'])('builds by depth, so that an undeclared input is there, with %s threads', async (threads) => {
  const fillers = Array.from({ length: 24 }, (_, at) => [`models/f${at}.sql`, 'select 1 as x']);
  const p = dbtProject({
    ...Object.fromEntries(fillers),
    'models/a1.sql': table('select 1 as x'),
    'models/a2.sql': table("select x + y as x from {{ ref('a1') }}, {{ source('own', 'zz') }}"),
    'models/a3.sql': table("select x from {{ ref('a2') }}"),
    'models/zz.sql': table("select {{ var('y', 10) }} as y"),
    'models/s.yml': 'sources: [{name: own, schema: main, tables: [{name: zz}]}]',
  });
  await p.build('--threads', threads);
  await p.build('--threads', threads, '--vars', '{y: 20}');
  expect(await p.rows('select * from a3')).toEqual([[21]]);
});

it('selects and excludes tests with their nodes as dbt does', async () => {
  const p = dbtProject({
    'models/a.sql': 'select 1 as id',
    'models/b.sql': "select * from {{ ref('a') }}",
    'tests/both.sql': "select * from {{ ref('a') }}, {{ ref('b') }}",
    'tests/only_a.sql': "select * from {{ ref('a') }}",
  });
  const tests = (...flags: string[]) => listed(p, '--resource-type', 'test', ...flags);
  const mode = (name: string) => ['--indirect-selection', name];
  expect(await tests('--exclude', 'b')).toEqual(['only_a']);
  expect(await tests('--exclude', 'b', ...mode('cautious'))).toEqual(['both', 'only_a']);
  expect(await tests('-s', 'a', ...mode('buildable'))).toEqual(['only_a']);
  expect(await tests('-s', 'b', ...mode('buildable'))).toEqual(['both']);
  expect(await tests('-s', 'a', ...mode('empty'))).toEqual([]);
  p.write({ 'dbt_project.yml': `${p.read('dbt_project.yml')}flags: {indirect_selection: cautious}` });
  expect(await tests('-s', 'a')).toEqual(['only_a']);
  expect(await tests('-s', 'a', 'b')).toEqual(['both', 'only_a']);
});

it("gives a package's YAML to the model or seed that replaces its own", async () => {
  const p = dbtProject(
    {
      'dbt_packages/kit/dbt_project.yml': 'name: kit',
      'dbt_packages/kit/seeds/codes.csv': 'code\n',
      'dbt_packages/kit/models/m.sql': '{{ config(enabled=false) }} select 0 as x',
      'dbt_packages/kit/models/y.yml': `seeds: [{name: codes, config: {column_types: {code: varchar}}}]
models: [{name: m, config: {alias: renamed, meta: {n: 4}}, columns: [{name: x, data_tests: [not_null]}]}]`,
      'seeds/codes.csv': 'code\n007\n',
      'models/m.sql': "select {{ config.get('meta').n }} as x",
    },
    `seeds: {kit: {+enabled: "{{ var('kit', false) }}"}}`,
  );
  expect((await p.ok('build')).text).toContain('1 passed');
  expect(await p.rows('select * from codes, renamed')).toEqual([['007', 4]]);
});

it('leaves out a version that has no file, with its tests', async () => {
  const p = dbtProject({
    'models/m.sql': 'select 2 as x',
    'models/y.yml': `models: [{name: m, columns: [{name: x, data_tests: [not_null]}], versions: [{v: 1}, {v: 2}]}]
unit_tests: [{name: u, model: m, given: [], expect: {rows: [{x: 2}]}}]`,
  });
  expect((await p.ok('build')).text).toMatch(/no file m_v1\.sql[\s\S]*1 built; tests: 2 passed/);
  expect(await p.rows('select * from m_v2')).toEqual([[2]]);
});

it("names a test's stored failures as dbt does", async () => {
  const p = dbtProject(
    {
      'models/orders.sql': "select 'é' as status",
      'models/y.yml': `models:
  - name: orders
    columns:
      - name: status
        data_tests:
          - not_null
          - accepted_values: {values: [né]}
          - accepted_values: {values: [placed, shipped, completed, return_pending, returned]}`,
      'macros/s.sql':
        '{% macro generate_schema_name(custom, node) %}{{ node.resource_type }}_{{ custom or "x" }}{% endmacro %}',
    },
    'data_tests: {+store_failures: true, +severity: warn}',
  );
  await p.build();
  expect(
    await p.rows("select table_name from duckdb_tables() where schema_name = 'test_dbt_test__audit' order by 1"),
  ).toEqual([
    ['accepted_values_orders_1ce6ab157c285f7cd2ac656013faf758'],
    ['accepted_values_orders_status__n_'],
    ['not_null_orders_status'],
  ]);
  expect(await p.objects('from test_dbt_test__audit.accepted_values_orders_status__n_')).toEqual([
    { value_field: 'é', n_records: 1 },
  ]);
});

it("gives the built-in tests' columns dbt's names", async () => {
  const p = dbtProject({
    'models/m.sql': 'select 1 as id from range(3)',
    'models/y.yml': `models:
  - name: m
    columns:
      - name: id
        data_tests:
          - unique: {config: {fail_calc: sum(n_records), error_if: '!= 3'}}
          - relationships: {to: (select 2 as id), field: id, config: {severity: warn}}`,
  });
  expect((await p.ok('build')).text).toContain('3 rows break it');
  await p.ok('test', '--store-failures');
  expect(await p.objects('from main_dbt_test__audit.unique_m_id')).toEqual([{ unique_field: 1, n_records: 3 }]);
  expect(
    await p.rows('select count(from_field) from main_dbt_test__audit.relationships_m_id__id___select_2_as_id_'),
  ).toEqual([[3]]);
});

it("names a package's test of a source, and that of a quoted column, as dbt does", async () => {
  const p = dbtProject({
    'dbt_packages/kit/dbt_project.yml': 'name: kit',
    'dbt_packages/kit/macros/t.sql': '{% test fine(model) %}select 1 where false{% endtest %}',
    'models/y.yml': `sources:
  - name: app
    tables: [{name: t, data_tests: [kit.fine], columns: [{name: Key, quote: true, data_tests: [not_null]}]}]`,
  });
  expect(await listed(p, '--resource-type', 'test')).toEqual(['kit_source_fine_app_t_', 'source_not_null_app_t__Key_']);
});

it("selects a test by dbt's name for it, however long that is", async () => {
  const values = Array.from({ length: 40 }, (_, at) => `state${at}`);
  const p = dbtProject({
    'models/m.sql': "select 'state1' as s",
    'models/y.yml': `models: [{name: m, columns: [{name: s, data_tests: [{accepted_values: {values: [${values}, süß]}}]}]}]`,
  });
  const name = `accepted_values_m_s__${values.join('__')}__s_`;
  expect(await listed(p, '--select', name)).toEqual([name]);
  await p.ok('compile');
  await p.ok('build', '--store-failures');
});

it('selects a unit test by its written name for every version of its model', async () => {
  const p = dbtProject({
    'models/m_v1.sql': 'select 1 as id',
    'models/m_v2.sql': 'select 1 as id',
    'models/y.yml': `models: [{name: m, versions: [{v: 1}, {v: 2}]}]
unit_tests: [{name: is_one, model: m, given: [], expect: {rows: [{id: 1}]}}]`,
  });
  expect(await listed(p, '--select', 'is_one')).toEqual(['is_one_v1', 'is_one_v2']);
  expect(await listed(p, '--select', 'unit_test:is_one')).toEqual(['is_one_v1', 'is_one_v2']);
});

it("takes config keys among a test's arguments as config, and keeps a whole float a float", async () => {
  const p = dbtProject({
    'macros/t.sql':
      "{% test half(model, of) %}select * from {{ model }} where id > 1 or '{{ of }}' <> '1.0'{% endtest %}",
    'models/m.sql': 'select 1 as id union all select 2',
    'models/y.yml': 'models: [{name: m, data_tests: [{half: {arguments: {of: 1.0, where: id = 1}}}]}]',
  });
  expect(await listed(p, '--resource-type', 'test')).toEqual(['half_m_1_0']);
  await p.ok('build');
});

it('keeps a variable that is written as 2.0 a float', async () => {
  const p = dbtProject({ 'models/m.sql': "select '{{ var('a') }} {{ var('b') }} {{ var('c') }}' as x" });
  p.write({ 'dbt_project.yml': `${p.read('dbt_project.yml')}\nvars: {a: 2.0, b: [1.0, 1]}\n` });
  await p.ok('build', '--vars', '{c: 5.0}');
  expect(await p.rows('select x from m')).toEqual([['2.0 [1.0, 1] 5.0']]);
});
