import { describe, expect, test } from 'vitest';
import { TestProject } from '../support/project.js';
import { testTargets } from '../support/targets.js';
import { dbtProject } from './project.js';

describe.each(testTargets)('on $name', (target) => {
  test('run-operation calls a macro with arguments, and a table that it changes is built again', async () => {
    const macros = `{% macro trim_to(most) %}
      {% do run_query('begin; delete from ' ~ ref('numbers') ~ ' where n > ' ~ most ~ '; commit; commit') %}
      {% do run_query('select n from ' ~ ref('numbers')).print_table() %}
      {% set copy = api.Relation.create(schema=target.schema ~ '_x', identifier='copy') %}
      {% do adapter.create_schema(copy) %}
      {% do run_query(create_table_as(false, copy, 'select 1 as n')) %}
      {% do adapter.rename_relation(copy, copy.incorporate(path={'identifier': 'moved'})) %}
      {% set moved = adapter.get_relation(none, copy.schema, 'moved') %}
      {% do adapter.drop_relation(moved) %}
      {{ log([moved.type, load_relation(moved), adapter.get_columns_in_relation(moved)], info=true) }}
    {% endmacro %}
    {% macro broken() %}{% do run_query('select * from ' ~ ref('nowhere')) %}{% endmacro %}`;
    const numbers = "{{ config(materialized='table') }} select 1 as n union all select 2";
    const project = dbtProject({ 'macros/m.sql': macros, 'models/numbers.sql': numbers }, '', target);
    await project.build();
    const { stdout } = await project.ok('run-operation', 'trim_to', '--args', '{most: 1}');
    expect(stdout).toBe("| n |\n| - |\n| 1 |\n['table', None, []]\n");
    expect(await project.build()).toEqual(['numbers']);
    expect(await project.run('run-operation', 'trim_too')).toMatchObject({
      exit: 2,
      stderr: expect.stringContaining('trim_to"'),
    });
    expect(await project.run('run-operation', 'broken')).toMatchObject({
      exit: 1,
      stderr: expect.stringContaining('macros/m.sql:12'),
    });
  });

  test("a template's COMMIT does not publish a model that then fails its test", async () => {
    const model = (n: number) =>
      `{{ config(materialized='table', post_hook="{% do run_query('commit') %}") }} select ${n} as n`;
    const project = dbtProject(
      { 'models/a.sql': model(1), 'tests/t.sql': "select * from {{ ref('a') }} where n > 1" },
      '',
      target,
    );
    await project.build();
    project.write({ 'models/a.sql': model(2) });
    await project.fails(1);
    expect(await project.rows('select * from a')).toEqual([[1]]);
  });

  test('as in dbt, duplicate keys pass with a warning, and rows with a NULL key are all kept', async () => {
    const model = `{{ config(materialized='incremental', unique_key='id', incremental_strategy='merge') }}
      select cast(null as integer) as id, {{ var('day') }} as day from (values (1), (2)) twice`;
    const project = dbtProject({ 'models/a.sql': model }, '', target);
    expect((await project.ok('build', '--vars', '{day: 1}')).stderr).toContain('duplicate values');
    await project.build('--vars', '{day: 2}');
    expect(await project.rows('select day from a order by 1')).toEqual([[1], [1], [2], [2]]);
  });

  test('results tell how each node and test ended, also one that was skipped or ran its increment', async () => {
    const project = dbtProject(
      {
        'models/a.sql': "{{ config(materialized='table') }} select 1 as n",
        'models/b.sql': "{{ config(materialized='incremental') }} select {{ 2 if is_incremental() else 1 }} as n",
        'tests/t.sql': 'select * from {{ ref("a") }} where no_such_column',
        'macros/m.sql': `{% macro note(results) %}{% for r in results | sort(attribute='node.name') %}
          {{ print([r.node.name, r.status, r.node.compiled_code[:8], r.node.config.full_refresh, r.timing | length]) }}
        {% endfor %}{% endmacro %}`,
      },
      'on-run-end: "{{ note(results) }}"',
      target,
    );
    const printed = async (command: string) => (await project.run(command)).stderr.match(/^\[.*\]$/gm);
    const a = "['a', 'success', 'select 1', None, 2]";
    expect(await printed('run')).toEqual([a, "['b', 'success', 'select 1', None, 2]"]);
    expect(await printed('run')).toEqual([a, "['b', 'success', 'select 2', None, 2]"]);
    expect(await printed('test')).toEqual(["['t', 'error', 'select *', None, 2]"]);
  });

  test('names that dbt is told not to quote are stored as SQL stores them', async () => {
    const files = {
      'models/Mixed.sql': "select '{{ this.include(database=false, schema=false) }}' as name",
      'models/reader.sql': "select * from {{ ref('Mixed') }}",
    };
    const project = dbtProject(files, 'quoting: {identifier: false}', target);
    await project.build();
    const names = await project.rows('select * from mixed union all select * from reader');
    expect(names.flat().map((name) => name.toLowerCase())).toEqual(['mixed', 'mixed']);
  });

  test('without quote_columns, the database folds a heading, unless it is in quotes', async () => {
    const project = dbtProject({ 'seeds/a.csv': 'ID,"""default"""\n1,2\n' }, 'seeds: {+quote_columns: false}', target);
    await project.build();
    expect(await project.objects('select * from a')).toEqual([
      { [target.name === 'duckdb' ? 'ID' : 'id']: 1, default: 2 },
    ]);
  });

  test('column types, source names and unit test rows in YAML may be templates', async () => {
    const files = {
      'models/a.sql': "select n + 1 as n from {{ source('raw', 'counts') }}",
      'seeds/counts.csv': 'n\n1\n',
      'models/p.yml': `
        sources: [{name: raw, schema: "{{ target.schema }}", tables: [{name: "{{ 'counts' }}"}]}]
        models:
          - {name: a, config: {contract: {enforced: true}}, columns: [{name: n, data_type: "{{ 'integer' }}"}]}
        unit_tests:
          - name: adds
            model: a
            given: [{input: "source('raw', 'counts')", rows: [{n: "{{ 2 * 3 }}"}]}]
            expect: {rows: [{n: 7}]}`,
    };
    const project = dbtProject(files, '', target);
    expect((await project.ok('build')).stderr).toMatch(/passed +adds|1 passed/);
  });
});

test('a hook that hides behind execute runs again when a variable or the graph changes', async () => {
  const project = dbtProject({
    'macros/m.sql': `{% macro fill() %}{% if execute %}
      insert into {{ this }} values ({{ graph.nodes | length }}, {{ var('day', 1) }})
    {% endif %}{% endmacro %}`,
    'models/a.sql': "{{ config(materialized='table', post_hook='{{ fill() }}') }} select 0 as nodes, 0 as day limit 0",
  });
  await project.build();
  expect(await project.build()).toEqual([]);
  project.write({ 'models/b.sql': 'select 1 as n' });
  await project.build();
  expect(await project.rows('from a')).toEqual([[2, 1]]);
  await project.build('--vars', '{day: 2}');
  expect(await project.rows('from a')).toEqual([[2, 2]]);
});

test('a hook that waits for one command runs when that command comes, and is skipped while it stays the same', async () => {
  const project = dbtProject(
    {
      'seeds/s.csv': 'a\n1\n',
      'macros/m.sql': `{% macro copy() %}{% if execute and flags.WHICH == 'seed' %}
        {% do run_query('create or replace table ' ~ env_var('TWIN', 'twin') ~ ' as from ' ~ this) %}
      {% endif %}{% endmacro %}`,
    },
    'seeds: {+post-hook: "{{ copy() }}"}',
  );
  await project.build();
  expect(await project.build()).toEqual([]);
  await project.ok('seed');
  project.env.TWIN = 'other';
  await project.ok('seed');
  expect(await project.rows('from twin union all from other')).toEqual([[1], [1]]);
});

test("sql is none in a model's own template, and its query in a hook", async () => {
  const project = dbtProject(
    { 'models/a.sql': "select '{{ sql }}' as own" },
    'models: {+post-hook: "create table seen as select $${{ sql }}$$ as code"}',
  );
  await project.build();
  expect(await project.rows('from seen')).toEqual([["select 'None' as own"]]);
});

describe('templates', () => {
  const project = dbtProject({
    'models/a.sql': "select * from {{ source('raw', 'orders') }}",
    'models/p.yml': `
      sources: [{name: raw, freshness: {warn_after: {count: 2, period: day}}, tables: [{name: orders, columns: [{name: id, tests: [unique]}]}]}]
      exposures: [{name: board, type: dashboard, owner: {name: sales}, depends_on: ["ref('a')"]}]`,
    'macros/m.sql': '{% macro show(text) %}{{ print(render(text)) }}{% endmacro %}',
  });
  const show = (text: string) =>
    project.run('run-operation', 'show', '--args', JSON.stringify({ text: `{{ ${text} }}` }));

  test.each([
    ["modules.re.search('(?i)(?s)a.b', 'A\\nB') is not none", 'True'],
    ["'kept: ' ~ [1] | select", 'kept: <generator object>'],
    ["graph.sources['source.shop.raw.orders'].config.freshness.warn_after.count", '2'],
    ["graph.sources['source.shop.raw.orders'].freshness.error_after.count", 'None'],
    ["graph.nodes['model.shop.a'].time_spine", 'None'],
    ['[adapter.config.project_name, adapter.config.args.WHICH, target.settings]', "['shop', 'run-operation', None]"],
    ["(graph.nodes.values() | selectattr('column_name') | first).depends_on.macros", "['macro.dbt.test_unique']"],
    ["graph.exposures['exposure.shop.board'].depends_on.nodes", "['model.shop.a']"],
    ["run_query('select 1.50 as d')[0][0] * -2 | abs", '3.00'],
    ["run_query('select 1.5 as d').columns.d.data_type.jsonify(run_query('select 1.50')[0][0])", '1.5'],
    ["run_query('select -1.50')[0][0].normalize().as_tuple()", '(1, (1, 5), -1)'],
    [
      "[run_query('select 120.0')[0][0].normalize(), run_query('select 120.0')[0][0].normalize() + 1]",
      "[Decimal('1.2E+2'), Decimal('121')]",
    ],
    ["run_query('select [1, 2] as l').rows[0].l", '[1, 2]'],
  ])('%s gives %s', async (expression, text) => {
    expect(await show(expression)).toMatchObject({ exit: 0, stdout: `${text}\n` });
  });

  test.each([
    ['modules.datetime.date(2023, 2, 29)', 'there is no such date'],
    ["modules.pytz.timezone('Mars/Olympus')", 'unknown time zone'],
    ["modules.re.compile('(')", 'regular expression'],
    ["modules.datetime.datetime.strptime('1', '%Y')", 'does not match'],
    ["adapter.dispatch('absent', 'shop')", 'define duckdb__absent or default__absent'],
    ["doc('absent')", 'no docs block'],
    ["exceptions.raise_compiler_error('our words')", 'our words'],
    ["run_query('rollback')", 'no transaction here'],
    ['modules.itertools.count() | list', 'limit'],
  ])('%s is an error', async (expression, message) => {
    const { exit, stderr } = await show(expression);
    expect([exit, stderr]).toEqual([1, expect.stringContaining(message)]);
    expect(stderr).not.toContain('a fault in slsb');
  });
});

test('a slsb project has the same context, and a model that only uses macros compiles with no warehouse', async () => {
  const project = new TestProject({
    'models/a.sql': "select {{ dbt.dateadd('day', 1, dbt.date(2024, 2, 28)) }} as day, 1 as n",
    'models/b.sql': "select '{{ adapter.get_columns_in_relation(ref('a')) | join(' ', 'name') }}' as names",
  });
  expect((await project.ok('compile', 'a', '-t', 'postgresql://nobody@127.0.0.1:1/none')).stdout).toContain(
    'make_date',
  );
  await project.build();
  expect(await project.rows('from b')).toEqual([['day n']]);
  expect(await project.build()).toEqual([]);
});

test("a slsb project's graph has the nodes of scripts and their plain-name parents, and the same keys for each kind", async () => {
  const project = new TestProject({
    'seeds/s.csv': 'n\n1\n',
    'models/both.sql': 'create table a as from s; create table b as from a;',
    'macros/m.sql': `{% macro show() %}{% for n in graph.nodes.values() | sort(attribute='identifier') %}
      {{ print([n.identifier, n.refs | map(attribute='name') | list, n.depends_on.nodes | length, invocation_args_dict.full_refresh]) }}
    {% endfor %}{% endmacro %}`,
  });
  const { stdout } = await project.ok('run-operation', 'show');
  expect(stdout).toBe("['a', ['s'], 1, False]\n['b', ['a'], 1, False]\n['s', [], 0, False]\n");
});

test('lets macros share values through context, within one node', async () => {
  const p = dbtProject({
    'macros/tally.sql': `{% macro tally() %}
      {% do context.setdefault('seen', []).append(1) %}{% do context.update({'last': this.name}, unit='kg') %}
    {% endmacro %}`,
    'models/a.sql': `{{ tally() }}{{ tally() }}
      select {{ context.seen | length }} as n, '{{ context.get('last') }} {{ render('{{ unit }}') }}' as said`,
    'models/b.sql': "select *, '{{ context.get('last', 'nothing') }}' as own from {{ ref('a') }}",
  });
  await p.build();
  expect(await p.rows('from b')).toEqual([[2, 'a kg', 'nothing']]);
});
