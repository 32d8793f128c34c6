import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import type { Files } from '../support/project.js';
import { duckdbTarget, postgresTarget } from '../support/targets.js';
import { EXTENDED, extendedProject, extendedRecording } from './extended.js';
import { dbtProject } from './project.js';

const RETURN = "{{ return({'relations': [this]}) }}";
const materialization = (head: string, body: string) =>
  `{% materialization ${head} %}${body}${RETURN}{% endmaterialization %}`;
const main = (sql: string) => `{% call statement('main') %}${sql}{% endcall %}`;
const COMMIT = '{% do adapter.commit() %}';
const model = (config: string, sql: string) => `{{ config(${config}) }} ${sql}`;
const NUMBER = "select {{ var('n', 1) }} as n";
const notTwo = (name: string) => `select * from {{ ref('${name}') }} where n = 2`;
const TWO = ['--vars', '{n: 2}'];

test.each(EXTENDED)('two days of a project with its own %s give what dbt gave, on %s', async (name, target) => {
  const project = await extendedProject(name, target);
  await project.build();
  await project.build('--vars', '{day: 2}');
  expect(await project.contents()).toEqual(JSON.parse(fs.readFileSync(extendedRecording(name, target), 'utf8')));
});

describe.each([duckdbTarget, postgresTarget])('on $name', (target) => {
  const projectOf = (files: Files, settings = '') => dbtProject(files, settings, target);
  const logged = (after = '') => ({
    'macros/m.sql': materialization(
      'logged, default',
      main('create table if not exists {{ this }} (n int); insert into {{ this }} {{ sql }}') + COMMIT + after,
    ),
    'models/log.sql': model("materialized='logged'", NUMBER),
  });

  test('a materialization runs every time, and its readers follow', async () => {
    const project = projectOf({
      ...logged(),
      'models/total.sql': model("materialized='table'", "select count(*) as n from {{ ref('log') }}"),
      'models/other.sql': 'select 1 as n',
    });
    await project.build();
    expect(await project.build()).toEqual(['log', 'total']);
    expect(await project.rows('select * from total')).toEqual([[2]]);
  });

  test('what it commits outlasts its failure, unless the build is atomic', async () => {
    const project = projectOf(logged("{% do run_query('select absent') if var('n', 1) == 2 %}"));
    await project.build();
    await project.fails(1, '--atomic', ...TWO);
    expect(await project.rows('select * from log')).toEqual([[1]]);
    expect(await project.fails(1, ...TWO)).toContain('macros/m.sql');
    expect(await project.rows('select * from log order by 1')).toEqual([[1], [2]]);
  });

  test('its commit waits for its tests', async () => {
    const project = projectOf({ ...logged(), 'tests/t.sql': notTwo('log') });
    await project.build();
    await project.fails(1, ...TWO);
    expect(await project.rows('select * from log')).toEqual([[1]]);
  });

  test('it may run a statement that needs no transaction', async () => {
    const verb = target === duckdbTarget ? 'checkpoint' : 'vacuum {{ this }}';
    const project = projectOf({
      ...logged('{{ run_hooks(post_hooks, inside_transaction=false) }}'),
      'models/log.sql': model(`materialized='logged', post_hook={'sql': '${verb}', 'transaction': false}`, NUMBER),
      'tests/t.sql': notTwo('log'),
    });
    await project.build();
    expect(await project.rows('select * from log')).toEqual([[1]]);
  });

  test('the views that it drops are built again, though its rows are the same', async () => {
    const body = `{% do adapter.drop_relation(this) %}${main('{{ create_table_as(false, this, sql) }}')}${COMMIT}`;
    const project = projectOf({
      'macros/m.sql': materialization('fresh, default', body),
      'models/base.sql': model("materialized='fresh'", NUMBER),
      'models/near.sql': "select * from {{ ref('base') }}",
      'models/far.sql': "select * from {{ ref('near') }}",
    });
    await project.build();
    await project.build();
    expect(await project.rows('select * from far')).toEqual([[1]]);
  });

  test('a reader of a view that it made is not taken for current', async () => {
    const project = projectOf({
      'macros/m.sql': materialization(
        'shown, default',
        main('create or replace view {{ this }} as {{ sql }}') + COMMIT,
      ),
      'models/base.sql': model("materialized='incremental'", NUMBER),
      'models/shown.sql': model("materialized='shown'", "select * from {{ ref('base') }}"),
      'models/copy.sql': model("materialized='table'", "select * from {{ ref('shown') }}"),
    });
    await project.build();
    await project.build('-s', 'base', 'copy', ...TWO);
    expect(await project.rows('select * from copy order by 1')).toEqual([[1], [2]]);
    project.write({ 'models/shown.sql': model("materialized='table'", 'select 5 as n') });
    await project.build();
    expect(await project.rows('select * from copy')).toEqual([[5]]);
  });

  test('an incremental model carries on from its rows', async () => {
    const project = projectOf(logged());
    await project.build();
    project.write({ 'models/log.sql': model("materialized='incremental'", 'select 2 as n') });
    await project.build();
    expect(await project.rows('select * from log order by 1')).toEqual([[1], [2]]);
  });

  test('an override of create_table_as keeps the last good table, and the views of others', async () => {
    const project = projectOf({
      'macros/m.sql': `{% macro default__create_table_as(temporary, relation, sql) %}
        drop table if exists {{ relation }} cascade;
        create table {{ relation }} as select *, 0 as added from ({{ sql }}) q;
        update {{ relation }} set added = n * 10
      {% endmacro %}`,
      'models/kept.sql': model("materialized='table'", NUMBER),
      'tests/t.sql': notTwo('kept'),
    });
    await project.build();
    await project.ok('query', 'create view theirs as select * from kept');
    await project.fails(1, ...TWO);
    expect(await project.rows('select * from theirs')).toEqual([[1, 10]]);
    await project.build('--vars', '{n: 3}');
    expect(await project.rows('select * from theirs')).toEqual([[3, 30]]);
  });

  test('a strategy gets a table with room for its values, and its rows are tested first', async () => {
    const project = projectOf({
      'macros/m.sql': `{% macro get_incremental_added_sql(given) %}
        insert into {{ given.target_relation }} select n from {{ given.temp_relation }}; commit
      {% endmacro %}`,
      'models/kept.sql': model("materialized='incremental', incremental_strategy='added'", NUMBER),
      'tests/t.sql': notTwo('kept'),
    });
    await project.build();
    await project.fails(1, ...TWO);
    await project.build('--vars', '{n: 1.25}');
    expect(await project.rows('select cast(n * 100 as int) from kept order by 1')).toEqual([[100], [125]]);
  });

  test('what the materialization of a failing test wrote outlives the rollback', async () => {
    const note =
      "{% do run_query('create table if not exists runs (n int); insert into runs values (%s)' % var('n', 1)) %}";
    const project = projectOf({
      'macros/m.sql': materialization('test, default', `{% do dbt.materialization_test_default() %}${note}${COMMIT}`),
      'models/kept.sql': model("materialized='table'", NUMBER),
      'tests/t.sql': notTwo('kept'),
    });
    await project.build();
    await project.build();
    expect(await project.fails(1, ...TWO)).toContain('1 row breaks it');
    expect(await project.rows('select * from runs order by 1')).toEqual([[1], [1], [2]]);
    expect(await project.rows('select * from kept')).toEqual([[1]]);
  });

  test('the materialization of a test can store its failures where dbt does', async () => {
    const verdict = "select count(*) as failures, 'true' as should_warn, false as should_error from {{ this }}";
    const body = `{% do run_query(create_table_as(false, this, sql)) if should_store_failures() %}
      {% call statement('main', fetch_result=true) %}${verdict}{% endcall %}`;
    const project = projectOf({
      'macros/m.sql': materialization('test, default', body + COMMIT),
      'tests/t.sql': model('store_failures=true', NUMBER),
    });
    expect((await project.ok('build')).text).toContain('the test t warns');
    expect(await project.rows(`select * from ${project.place.schema ?? 'main'}_dbt_test__audit.t`)).toEqual([[1]]);
  });

  test("a seed is loaded by the project's macros, whose values stay text", async () => {
    const project = projectOf({
      'seeds/words.csv': "word,n\nit's ? %s,-1\n,2\n",
      'macros/m.sql': `{% macro load_csv_rows(model, rows) %}{% for row in rows %}
        {% set mark = get_binding_char() %}
        {% do adapter.add_query('insert into %s values (%s, 10-%s)' % (this, mark, mark), bindings=row | list) %}
      {% endfor %}{{ return('') }}{% endmacro %}`,
    });
    await project.build();
    await project.build();
    expect(await project.rows('select * from words order by n')).toEqual([
      [null, 8],
      ["it's ? %s", 11],
    ]);
  });

  test('overrides run the hooks, the header and the indexes once', async () => {
    const project = projectOf({
      'macros/m.sql': `{% macro run_hooks(hooks, inside_transaction=true) %}{{ dbt.run_hooks(hooks * 2, inside_transaction) }}{% endmacro %}
        {% macro create_table_as(temporary, relation, sql, language='sql') %}{{ dbt.create_table_as(temporary, relation, sql) }}{% endmacro %}
        {% macro default__get_create_index_sql(relation, index) %}insert into {{ relation }} values (7){% endmacro %}`,
      'models/kept.sql': model(
        "materialized='table', indexes=[{'columns': ['n']}], sql_header='create temp table one as select 1 as n;', post_hook='update {{ this }} set n = n + 1'",
        'select * from one',
      ),
    });
    await project.build();
    expect(await project.rows('select * from kept order by 1')).toEqual([[3], [9]]);
  });
});

test('a materialization gets the text of its model, whether or not that is a query', async () => {
  const body = main('do $body$ begin {{ sql }} end $body$') + COMMIT;
  const project = dbtProject(
    {
      'macros/m.sql': materialization('block, default', body),
      'models/steps.sql': model(
        "materialized='block'",
        'create table made (n int); if true then insert into made values (4); end if;\n',
      ),
      'models/nothing.sql': model("materialized='block'", ''),
    },
    '',
    postgresTarget,
  );
  expect(await project.build()).toEqual(['nothing', 'steps']);
  expect(await project.rows('select * from made')).toEqual([[4]]);
});

test('a materialization builds in an attached database, and is tested there', async () => {
  const body = main('create or replace table {{ this }} as {{ sql }}') + COMMIT;
  const project = dbtProject({
    'profiles.yml':
      'shop: {target: dev, outputs: {dev: {type: duckdb, path: shop.duckdb, attach: [{path: gold.duckdb}]}}}',
    'macros/m.sql': materialization('plain, default', body),
    'models/kept.sql': model("materialized='plain', database='gold'", NUMBER),
    'models/free.sql': model("materialized='plain', database='gold'", NUMBER),
    'tests/t.sql': notTwo('kept'),
  });
  await project.build();
  await project.fails(1, ...TWO);
  expect(await project.rows('from gold.kept, gold.free select kept.n as a, free.n as b')).toEqual([[1, 2]]);
});

test("a post-hook of slsb's own materialization finds the result of main", async () => {
  const hook = "create table counted as select {{ load_result('main').response.rows_affected if execute }} as n";
  const project = dbtProject(
    { 'models/m.sql': model(`materialized='table', post_hook="${hook}"`, 'select generate_series(1, 3) as n') },
    '',
    postgresTarget,
  );
  await project.build();
  expect(await project.rows('select * from counted')).toEqual([[3]]);
});

test('apply_grants gives each privilege to just the named roles', async () => {
  const body = `${main('create table if not exists {{ this }} as {{ sql }}')}{% do apply_grants(this, config.get('grants'), true) %}`;
  const project = dbtProject(
    {
      'macros/m.sql': materialization('once, default', body + COMMIT),
      'models/kept.sql': model("materialized='once', grants={'select': var('role')}", NUMBER),
    },
    '',
    postgresTarget,
  );
  await project.build('--vars', '{role: pg_monitor}');
  await project.build('--vars', '{role: pg_checkpoint}');
  const granted = `select grantee from information_schema.role_table_grants
    where table_schema = current_schema() and table_name = 'kept' and grantee <> current_user`;
  expect(await project.rows(granted)).toEqual([['pg_checkpoint']]);
});

describe('which materialization is chosen', () => {
  const marking = (head: string, mark: string) =>
    materialization(head, main(`create or replace table {{ this }} as select '${mark}' as mark`));
  const ALLOWED = 'flags: {require_explicit_package_overrides_for_builtin_materializations: false}';

  test.each([
    ['odd', '', 'odd, default', '', 'kit'],
    ['odd', 'odd, default', 'odd, default', '', 'shop'],
    ['odd', 'odd, default', "odd, adapter='duckdb'", '', 'kit'],
    ['odd', "odd, adapter='postgres'", 'odd, default', '', 'kit'],
    ['table', "table, adapter='duckdb'", '', '', 'shop'],
    ['table', 'table, default', '', '', 'dbt'],
    ['table', '', "table, adapter='duckdb'", '', 'dbt'],
    ['table', '', "table, adapter='duckdb'", ALLOWED, 'kit'],
  ])('for %s, of the project\'s "%s" and a package\'s "%s" (%#)', async (name, own, kits, settings, expected) => {
    const project = dbtProject(
      {
        'packages.yml': 'packages: [{local: dbt_packages/kit}]',
        'dbt_packages/kit/dbt_project.yml': 'name: kit',
        'dbt_packages/kit/macros/m.sql': kits && marking(kits, 'kit'),
        'macros/m.sql': own && marking(own, 'shop'),
        'models/m.sql': model(`materialized='${name}'`, "select 'dbt' as mark"),
      },
      settings,
    );
    await project.build();
    expect(await project.rows('from m')).toEqual([[expected]]);
  });
});

test.each([
  [materialization('odd, default', main('create table {{ this }} as {{ sql }}')), /"absent".*models\/m\.sql:2/s],
  [materialization('odd, default', ''), /ran no statement named main.*macros\/m\.sql:1/s],
  [`{% materialization odd, default %}${main('select 1')}{% endmaterialization %}`, /must return the relations/],
])('a failure of a materialization names its place (%#)', async (macro, message) => {
  const project = dbtProject({ 'macros/m.sql': macro, 'models/m.sql': model("materialized='odd'", '\nselect absent') });
  expect(await project.fails(1)).toMatch(message);
});

test('check and compile do not run a materialization', async () => {
  const project = dbtProject({
    'macros/m.sql': materialization('odd, default', "{{ exceptions.raise_compiler_error('it ran') }}"),
    'models/m.sql': model("materialized='odd'", 'select 1 where __FILTER__'),
  });
  expect((await project.ok('check')).text).toContain('which a check does not run');
  expect((await project.ok('compile', 'm')).stdout).toMatch(/the materialization "odd".*__FILTER__/s);
});

test.each([
  ['{% macro duckdb__drop_relation(relation) %}{% endmacro %}', 0, 'do not call this "drop_relation"'],
  ["{% macro should_full_refresh() %}{{ return(run_query('select 1')) }}{% endmacro %}", 2, 'or ask the warehouse'],
])('an override that slsb cannot follow is named (%#)', async (macro, exit, message) => {
  const project = dbtProject({ 'macros/m.sql': macro, 'models/m.sql': model("materialized='incremental'", NUMBER) });
  expect(await project.fails(exit)).toContain(message);
});

test("the adapter's methods call the project's overrides, which can call the usual ones", async () => {
  const project = dbtProject({
    'macros/m.sql':
      '{% macro duckdb__get_columns_in_relation(of) %}{{ return(dbt.default__get_columns_in_relation(of)[1:]) }}{% endmacro %}',
    'models/a.sql': 'select 1 as hidden, 2 as shown',
    'models/b.sql': "select '{{ adapter.get_columns_in_relation(ref('a')) | join(attribute='name') }}' as names",
  });
  await project.build();
  expect(await project.rows('from b')).toEqual([['shown']]);
});

test('changes of columns, and the strategies of packages, go through their macros', async () => {
  const project = dbtProject({
    'packages.yml': 'packages: [{local: dbt_packages/kit}]',
    'dbt_packages/kit/dbt_project.yml': 'name: kit',
    'dbt_packages/kit/macros/m.sql': `{% macro snapshot_never_strategy(node, old, new, config, exists) %}
      {{ return(dict(dbt.snapshot_check_strategy(node, old, new, config, exists), row_changed='false')) }}
    {% endmacro %}`,
    'macros/m.sql': `{% macro duckdb__alter_relation_add_remove_columns(relation, added, removed) %}
      {% for column in added %}{% do run_query('alter table %s add %s int default 9' % (relation, column.name)) %}{% endfor %}
    {% endmacro %}`,
    'models/kept.sql': model(
      "materialized='incremental', on_schema_change='append_new_columns'",
      `${NUMBER}{{ ', 0 as more' if is_incremental() }}`,
    ),
    'snapshots/s.sql': `{% snapshot s %}${model("strategy='kit.never', unique_key='id', check_cols='all'", `${NUMBER}, 1 as id`)}{% endsnapshot %}`,
  });
  await project.build();
  await project.build(...TWO);
  expect(await project.rows('from kept order by n')).toEqual([
    [1, 9],
    [2, 0],
  ]);
  expect(await project.rows('select n from s')).toEqual([[1]]);
});

test('a macro equals itself', async () => {
  const project = dbtProject({
    'macros/m.sql': '{% macro a() %}{% endmacro %}{% macro b() %}{% endmacro %}',
    'models/m.sql': "select '{{ [a == shop.a, a == b, a in [b, a], {a: 1}[shop.a], a is sameas a, ref == ref] }}'",
  });
  await project.build();
  expect(await project.rows('from m')).toEqual([['[True, False, True, 1, True, True]']]);
});

test('as_bool gives a boolean only as the whole of a setting', async () => {
  const settings = {
    a: "{{ target.name in ['dev', 'ci'] | as_bool }}",
    b: "{{ target.name == 'prod' | as_bool }}",
    c: "{% if target.name == 'dev' %}{{ 'False' | as_bool }}{% endif %}",
    d: "{{ 'False' | as_bool and true }}",
  };
  const entries = Object.entries(settings);
  const project = dbtProject(
    Object.fromEntries(entries.map(([name]) => [`models/${name}.sql`, NUMBER])),
    `models: {shop: ${JSON.stringify(Object.fromEntries(entries.map(([name, text]) => [name, { '+enabled': text }])))}}`,
  );
  expect(await project.build()).toEqual(['a', 'd']);
});
