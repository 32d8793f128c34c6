import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { BIN, TestProject } from '../support/project.js';
import { postgresTarget } from '../support/targets.js';
import { dbtProject } from './project.js';

const profile = (output: object) => ({
  'profiles.yml': JSON.stringify({ shop: { target: 'dev', outputs: { dev: { type: 'duckdb', ...output } } } }),
});
const table = (sql: string) => `{{ config(materialized='table') }} ${sql}`;
const external = (config: string, sql: string) => `{{ config(materialized='external'${config}) }} ${sql}`;

describe('files', () => {
  it('are named as the pattern names them, from any folder', async () => {
    const p = dbtProject({
      'drop/north/a.csv': 'n\n1\n',
      'models/m.sql': table("select filename from read_csv('drop/*/*.csv', filename=true)"),
      'models/v.sql': "select filename from 'drop/*/*.csv'",
      'tests/same.sql': "from {{ ref('m') }} except from {{ ref('v') }}",
    });
    execFileSync(process.execPath, [BIN, 'build'], { cwd: p.path('models'), env: p.env, stdio: 'pipe' });
    expect(await p.rows('from m')).toEqual([['drop/north/a.csv']]);
  });

  it('come back when a hook exported them and someone deleted them', async () => {
    const p = dbtProject({
      'models/m.sql': `{{ config(materialized='table', post_hook="copy {{ this }} to 'm.csv'") }} select 1 as x`,
      'models/n.sql': `{{ config(materialized='table', post_hook="{{ save() }}") }} select 2 as y`,
      'macros/save.sql': `{% macro save() %}{% if execute %}
        {% call statement('save') %}copy {{ this }} to '{{ model.name }}.csv'{% endcall %}{% endif %}{% endmacro %}`,
    });
    await p.build();
    expect(await p.build()).toEqual([]);
    for (const name of ['m.csv', 'n.csv']) p.remove(name);
    expect(await p.build()).toEqual(['m', 'n']);
    expect(p.read('n.csv')).toBe('y\n2\n');
    expect(p.read('m.csv')).toBe('x\n1\n');
  });
});

describe('an external model', () => {
  const digits = "select '9' as n, '007' as code union all select '10', null";

  it('is a view of its file, with its read options', async () => {
    const p = dbtProject({
      'out/.keep': '',
      'models/sniffed.sql': external(", location='out/{{ this.name }}.csv.gz'", digits),
      'models/texts.sql': external(", location='out/t.csv', csv_read_options={'types': {'n': 'varchar'} }", digits),
      'models/bare.sql': external(", format='csv', delimiter='|', options={'HEADER': false, 'null': 'NA'}", digits),
      'models/parts.sql': external(", options={'partition_by': 'n', 'overwrite': true}", digits),
      'models/none.sql': external(", location='out/none.json'", `from (${digits}) where false`),
      'models/a_by_path.sql': table("select count(*) as n from 'out/t.csv'"),
      'models/m.sql': table(`select (select max(n) from {{ ref('sniffed') }}), (select max(n) from {{ ref('texts') }}),
        (select count(code) from {{ ref('bare') }}), (select max(n) from {{ ref('parts') }}),
        (select count(code) + count(*) from {{ ref('none') }})`),
    });
    await p.build();
    expect(await p.rows('from m, a_by_path')).toEqual([[10, '9', 1, 10, 0, 2]]);
    expect(p.read('bare.csv')).toBe('9|007\n10|NA\n');
    expect(fs.readdirSync(p.path('out')).sort()).toEqual(['.keep', 'none.json', 'sniffed.csv.gz', 't.csv']);
    expect(await p.rows("select table_type from information_schema.tables where table_name = 'parts'")).toEqual([
      ['VIEW'],
    ]);
    p.remove('parts');
    await p.build();
    expect(await p.rows('select count(*) from parts')).toEqual([[2]]);
  });

  it('keeps its old file if the new one fails a test', async () => {
    const p = dbtProject({
      'models/e.sql': external(", location='e.csv'", "select '9' as n"),
      'tests/small.sql': "from {{ ref('e') }} where n > 9",
    });
    await p.build();
    p.write({ 'models/e.sql': external(", location='e.csv'", "select '10' as n") });
    expect(await p.fails(1)).toContain('small');
    expect(await p.rows('from e')).toEqual([[9]]);
  });

  it('is found again by register_upstream_external_models, in a database in memory', async () => {
    const p = dbtProject(
      {
        ...profile({}),
        'models/a.sql': external(", schema='raw'", 'select 4 as n'),
        'models/empty.sql': external(", format='csv'", 'select 1 as n, 2 as m where false'),
        'models/b.sql': external(
          ", format='csv'",
          "select n + (select count(*) from {{ ref('empty') }}) as n from {{ ref('a') }}",
        ),
      },
      'on-run-start: "{{ register_upstream_external_models() }}"',
    );
    await p.build('--exclude', 'b');
    expect(await p.build('-s', 'b')).toEqual(['b']);
    expect(p.read('b.csv')).toBe('n\n4\n');
  });
});

describe('an incremental model', () => {
  const merged = (config: string) => `{{ config(materialized='incremental', incremental_strategy='merge', ${config}) }}
    from (values {{ '(1, 5), (2, 25), (4, 40), (5, -1)' if is_incremental() else '(1, 10), (2, 20), (3, 30)' }}) t (id, n)`;
  const [OLD, NEW] = ['DBT_INTERNAL_DEST', 'DBT_INTERNAL_SOURCE'];

  it("follows dbt-duckdb's merge options, and takes an empty unique_key for none", async () => {
    const cases = {
      keyless: ["unique_key=''", '1:5 1:10 2:20 2:25 3:30 4:40 5:-1'],
      conditions: [
        `unique_key='id', merge_update_condition='${NEW}.n > ${OLD}.n', merge_insert_condition='${NEW}.n > 0'`,
        '1:10 2:25 3:30 4:40',
      ],
      summed: [
        `merge_on_using_columns=['id'], merge_update_set_expressions={'n': '${OLD}.n + ${NEW}.n'}`,
        '1:15 2:45 3:30 4:40 5:-1',
      ],
      clauses: [
        `unique_key='id', merge_clauses={
          'when_matched': [{'action': 'delete', 'condition': ['${NEW}.n < 9', 'true']}, {'action': 'update', 'mode': 'star'}],
          'when_not_matched': [
            {'action': 'update', 'by': 'source', 'set_expressions': {'n': '0'} },
            {'action': 'do_nothing', 'condition': '${NEW}.n < 0'},
            {'action': 'insert', 'mode': 'explicit', 'insert': {'columns': ['id', 'n'], 'values': ['${NEW}.id', '7']} }]}`,
        '2:25 3:0 4:7',
      ],
    };
    const p = dbtProject(
      Object.fromEntries(Object.entries(cases).map(([name, [config]]) => [`models/${name}.sql`, merged(config)])),
    );
    await p.build();
    await p.build();
    const texts = Object.keys(cases).map(
      (name) => `(select string_agg(id || ':' || n, ' ' order by id, n) from ${name})`,
    );
    expect(await p.rows(`select ${texts}`)).toEqual([Object.values(cases).map(([, rows]) => rows)]);
  });

  it('names a merge option that is wrong, or that does nothing', async () => {
    const p = dbtProject({ 'models/m.sql': merged("merge_clauses={'when_matched': [{'action': 'upsert'}]}") });
    expect(await p.fails(2)).toMatch(/action[\s\S]*m\.sql:1/);
    p.write({
      'models/m.sql': merged("unique_key='id', merge_update_condition='true'").replace("'merge'", "'append'"),
    });
    expect((await p.ok('build')).stderr).toContain('merge_update_condition has no effect');
  });

  it('keeps the comment of an index when DuckDB must copy the table', async () => {
    const model = (n: string) => `{{ config(materialized='incremental') }} select 1 as id, ${n} as n`;
    const p = new TestProject({ 'models/m.sql': model('1') });
    await p.build();
    await p.ok('query', "create index by_id on m (id); comment on index by_id is 'it''s ours'");
    p.write({ 'models/m.sql': model('1.5') });
    await p.build();
    expect(await p.rows('select index_name, comment from duckdb_indexes()')).toEqual([['by_id', "it's ours"]]);
  });
});

it('a table function takes its parameters, and its readers follow what it reads', async () => {
  const p = dbtProject({
    'seeds/s.csv': 'n\n1\n',
    'models/f.sql':
      "{{ config(materialized='table_function', parameters='a, b := 1') }} select n * a + b as x from {{ ref('s') }}",
    'models/m.sql': table("from {{ ref('f') }}(10)"),
    'tests/t.sql': "from {{ ref('f') }}(1, b := 0) where x > 5",
  });
  await p.build();
  p.write({ 'seeds/s.csv': 'n\n2\n' });
  await p.build();
  expect(await p.rows('from m')).toEqual([[21]]);
  await p.ok('test');
  await p.ok('check');
});

describe('an attached database', () => {
  const attached = profile({ path: 'shop.duckdb', attach: [{ path: 'gold.duckdb', alias: 'gold' }] });

  it('holds seeds, tables, views and increments, which are tested first and skipped when current', async () => {
    const p = dbtProject(
      {
        ...attached,
        'seeds/s.csv': 'id,n\n1,1\n',
        'models/base.sql': table("from {{ ref('s') }}"),
        'models/shown.sql': "{{ config(database='gold', schema='mart') }} from {{ ref('base') }}",
        'models/twin.sql':
          "{{ config(materialized='table', database='gold', alias='base') }} select n * 2 as n from {{ ref('s') }}",
        'models/log.sql': `{{ config(materialized='incremental', database='gold', unique_key='id', indexes=[{'columns': ['id']}]) }}
          from {{ ref('shown') }}`,
        'tests/seen.sql': "from {{ ref('shown') }} where n < 0",
        'tests/small.sql': "from {{ ref('log') }} where n > 5",
      },
      'seeds: {+database: gold}',
    );
    await p.build();
    expect(await p.build()).toEqual([]);
    p.write({ 'seeds/s.csv': 'id,n\n2,2.5\n' });
    await p.build();
    p.write({ 'seeds/s.csv': 'id,n\n3,9\n' });
    await p.fails(1);
    expect(await p.rows('select n from gold.main.log order by id')).toEqual([[1], [2.5]]);
    expect(await p.rows('select database_name from duckdb_indexes()')).toEqual([['gold']]);
    expect(await p.rows('select a.n, b.n from shop.main.base a, gold.main.base b')).toEqual([[9, 18]]);
    expect(await p.fails(2, '--atomic')).toContain('--atomic can publish only');
  });

  it('holds a snapshot', async () => {
    const p = dbtProject({
      ...attached,
      'seeds/s.csv': 'id,n\n1,1\n',
      'snapshots/h.yml': `snapshots:
        - {name: h, relation: ref('s'), config: {database: gold, unique_key: id, strategy: check, check_cols: all}}`,
    });
    await p.build();
    p.write({ 'seeds/s.csv': 'id,n,more\n1,2,x\n' });
    await p.build();
    expect(await p.rows('select n, more from gold.main.h order by n')).toEqual([
      [1, null],
      [2, 'x'],
    ]);
  });

  it('is looked at again although the main file has not changed', async () => {
    const p = dbtProject({
      ...attached,
      'models/m.sql': "{{ config(materialized='table', database='gold') }} select 1 as x",
    });
    await p.build();
    await new TestProject({}).ok('query', '-t', `duckdb:///${p.path('gold.duckdb')}`, 'update m set x = 2');
    expect(await p.build()).toEqual(['m']);
    p.remove('models/m.sql');
    await p.ok('prune', '--yes');
    expect(await p.rows("from duckdb_tables() where database_name = 'gold'")).toEqual([]);
  });

  it('is named when it is not attached', async () => {
    const p = dbtProject({ 'models/m.sql': "{{ config(database='tin') }} select 1 as x" });
    expect(await p.fails(1)).toMatch(/tin[\s\S]*m\.sql/);
  });
});

describe('a materialized view', () => {
  const files = {
    'seeds/s.csv': 'n\n1\n',
    'models/mv.sql': `{{ config(materialized='materialized_view', indexes=[{'columns': ['n'], 'unique': true}],
      persist_docs={'relation': true}) }} select * from {{ ref('s') }}`,
    'models/over.sql': "select n from {{ ref('mv') }}",
    'models/top.sql': "{{ config(materialized='materialized_view') }} select n from {{ ref('over') }}",
    'models/mv.yml': 'models: [{name: mv, description: Kept}]',
    'tests/small.sql': "select * from {{ ref('mv') }} where n > 5",
  };

  it('is made on PostgreSQL, and keeps its rows when new ones fail a test', async () => {
    const p = dbtProject(files, '', postgresTarget);
    await p.build();
    p.write({ 'seeds/s.csv': 'm,n\nx,2.5\n' });
    expect((await p.ok('build')).stderr).not.toContain('warning');
    const facts = "select relkind::text, obj_description(oid), relhasindex from pg_class where oid = 'mv'::regclass";
    expect(await p.rows(facts)).toEqual([['m', 'Kept', true]]);
    p.write({ 'seeds/s.csv': 'n\n9\n' });
    await p.fails(1);
    expect(await p.rows('select mv.n, top.n from mv, top')).toEqual([[2.5, 2.5]]);
    p.write({ 'seeds/s.csv': 'n\n3\n', 'models/mv.sql': table("select * from {{ ref('s') }}") });
    await p.build();
    expect(await p.rows('select n from top')).toEqual([[3]]);
  });

  it('is refused on DuckDB', async () => {
    expect(await dbtProject(files).fails(1)).toMatch(/has no materialized views[\s\S]*mv\.sql:1/);
  });
});

it('says that partition_by does nothing for a view', async () => {
  const p = dbtProject({ 'models/v.sql': "{{ config(partition_by='x') }} select 1 as x" }, '', postgresTarget);
  expect((await p.ok('build')).stderr).toContain('partition_by has no effect on "v", which is a view');
});

it('leaves a table whole whose partition_by is written for BigQuery', async () => {
  const model = (partitionBy: string, more = "materialized='table'") =>
    `{{ config(${more}, partition_by=${partitionBy}) }} select date '2024-05-06' as day, 1 as n`;
  const byDay = "{'field': 'day', 'data_type': 'date'}";
  const columns = [
    { name: 'day', data_type: 'date' },
    { name: 'n', data_type: 'int', constraints: [{ type: 'primary_key' }] },
  ];
  const files = {
    'models/growing.sql': model(byDay, "materialized='incremental'"),
    'models/keyed.sql': model(byDay, "materialized='table', contract={'enforced': true}"),
    'models/keyed.yml': JSON.stringify({ models: [{ name: 'keyed', columns }] }),
    'models/own.sql': model("{'columns': 'day', 'granularity': 'month'}"),
    'models/ranged.sql': model("{'field': 'n', 'data_type': 'int64', 'range': {'start': 0, 'end': 9, 'interval': 3} }"),
    'models/seen.sql': `${model(byDay, "materialized='view'")}, '{{ config.get('partition_by').field }}' as field`,
  };
  const p = dbtProject(files, '', postgresTarget);
  await p.ok('build');
  const { stderr } = await p.ok('build', '--force');
  expect(stderr.match(/.*has no effect.*/g)).toEqual([expect.stringContaining('is written for BigQuery')]);
  expect(
    await p.rows(`select relname, relkind::text, relhasindex from pg_class
      where relnamespace = '${p.place.schema}'::regnamespace and relkind in ('r', 'p') and not relispartition order by 1`),
  ).toEqual([
    ['growing', 'r', false],
    ['keyed', 'r', true],
    ['own', 'p', false],
    ['ranged', 'r', false],
  ]);
  expect(await p.rows('select field from seen')).toEqual([['day']]);
});

it("cuts a seed's long heading as PostgreSQL does, unless two then have one name", async () => {
  const long = `${'x'.repeat(62)}é_and_more`;
  const files = {
    'seeds/wide.csv': `id,${long}\n1,007\n`,
    'models/m.sql': `select ${long} as code from {{ ref('wide') }}`,
  };
  const p = dbtProject(files, `seeds: {+column_types: {${long}: text}}`, postgresTarget);
  expect((await p.ok('build')).stderr).toContain(`is cut to "${'x'.repeat(62)}"`);
  expect(await p.rows('select code from m')).toEqual([['007']]);
  p.write({ 'seeds/wide.csv': `${long},${long}2\n1,2\n` });
  expect(await p.fails(1)).toContain('specified more than once');
});

describe('a Python model, before Python runs', () => {
  it('has the inputs and the config that its code names', async () => {
    const p = new TestProject({
      ...Object.fromEntries([...'abcd'].map((name) => [`models/${name}.sql`, 'select 1 as x'])),
      'models/helper.py': 'def twice(x):\n    return 2 * x\n',
      'models/py.py': `def model(dbt, session):
    """Not dbt.ref("c")."""
    dbt.config(tags=("x" 'y', r"\\d"),  # nor dbt.ref('d')
               meta={"a": {"b": [1., -.5, None, True]}},)
    return session.sql(f"select {dbt.ref('a').shape[0]}").union(dbt.ref(
        "shop", "b"))
`,
    });
    const names = async (selector: string) =>
      (await p.ok('ls', '--json', '-s', selector)).stdout.match(/(?<="name":")\w+/g);
    expect((await names('+tag:xy')).sort()).toEqual(['a', 'b', 'py']);
    expect((await p.ok('check')).text).toContain('Python model');
    expect((await p.ok('compile', 'py')).stdout).toContain('-- models/py.py is a Python model');
    p.env.SLSB_PYTHON = 'bin/none';
    expect(await p.fails(1)).toMatch(/there is no .*bin\/none[\s\S]*SLSB_PYTHON/);
    p.write({ 'models/py.py': 'def model(dbt, session):\n    dbt.config(materialized="ephemeral")\n' });
    expect(await p.fails(2, '-s', 'a')).toMatch(/cannot be materialized as ephemeral[\s\S]*py\.py:2/);
    p.write({ 'models/py.py': 'def model(dbt, session):\n    return dbt.ref(name)\n' });
    expect(await p.fails(2)).toMatch(/takes only literal values[\s\S]*py\.py:2:20/);
  });
});
