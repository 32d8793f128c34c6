import { describe, expect, test } from 'vitest';
import { TestProject } from '../support/project.js';
import { dbtProject, listed } from './project.js';

const one = { 'models/one.sql': "select '{{ target.name }}' as target" };
const profile = (name: string, output = '{type: duckdb, path: shop.duckdb}') =>
  `shop:\n  target: ${name}\n  outputs:\n    ${name}: ${output}\n`;

describe('profiles', () => {
  test('are found by --profiles-dir, the environment, the project, then the home folder', async () => {
    const project = dbtProject({
      ...one,
      'profiles.yml': profile('own'),
      '.dbt/profiles.yml': profile('home'),
      'a/profiles.yml': profile('variable'),
      'b/profiles.yml': profile('flag').replace('shop:', 'other:'),
    });
    const chosen = async (...flags: string[]) => (await project.ok('compile', 'one', ...flags)).stdout;
    expect(await chosen()).toContain("'own'");
    project.remove('profiles.yml');
    expect(await chosen()).toContain("'home'");
    project.env.DBT_PROFILES_DIR = 'a';
    expect(await chosen()).toContain("'variable'");
    expect(await chosen('--profiles-dir', 'b', '--profile', 'other')).toContain("'flag'");
  });

  test('are not needed with a URL', async () => {
    const project = dbtProject(one);
    project.remove('profiles.yml');
    expect(await project.fails(2)).toContain('there is no profiles.yml');
    expect(await project.build('-t', 'duckdb:///other.duckdb')).toEqual(['one']);
  });

  test('name the file when the warehouse is not supported, and show no password', async () => {
    const output = `{type: snowflake, password: hunter2222, user: "{{ env_var('UNSET') }}"}`;
    const text = await dbtProject({ 'profiles.yml': profile('prod', output) }).fails(2);
    expect(text).toMatch(/"snowflake" is not supported[\s\S]*profiles\.yml:4/);
    expect(text).not.toContain('hunter2222');
  });
});

test('a template without quotes in YAML gets a hint', async () => {
  expect(await dbtProject({}, 'vars:\n  a: {{ b }}').fails(2)).toMatch(/dbt_project\.yml:4[\s\S]*put quotes around/);
});

test('YAML is read as dbt reads it', async () => {
  const project = dbtProject({}, 'vars: {words: [y, N, yes, Off, ., e5, 1e3, 1.5e+3, 0x10, 2024-01-01]}');
  expect(await project.rows(`select $$ {{- var('words') -}} $$ as words`)).toEqual([
    ["['y', 'N', True, False, '.', 'e5', '1e3', 1500.0, 16, '2024-01-01']"],
  ]);
});

test('a mapping without + is a folder, and an unknown setting is only a warning', async () => {
  const project = dbtProject({ 'seeds/a.csv': 'n\n1\n' }, 'later-feature: 1\nseeds:\n  column_types: {n: text}');
  const { stderr } = await project.ok('build');
  expect(stderr).toContain('write +column_types');
  expect(stderr).toContain('unknown key "later-feature"');
  expect(await project.rows('from a')).toEqual([[1]]);
});

test('only ref() and source() make edges, and the extensions are off until slsb.yml turns them on', async () => {
  const project = dbtProject({
    'models/a.sql': 'select 6 as total, 2 as c',
    'models/b.sql': 'select * from a',
    'models/half.sql': "select total/c as n from {{ ref('a') }}",
  });
  expect(await listed(project, '-s', 'a+')).toEqual(['a', 'half']);
  await project.build('-s', '+half');
  expect(await project.rows('from half')).toEqual([[3]]);
  project.write({ 'slsb.yml': 'extensions: true', 'models/half.sql': 'select total/s as n from a' });
  await project.build();
  expect(await project.rows('from half')).toEqual([[6]]);
});

describe('what is not supported', () => {
  test.each([
    ['models/odd.sql', "{{ config(materialized='pinned') }} select 1", '"pinned" is not supported'],
    ['models/odd.sql', "{{ config(materialized='incremental', merge_clauses=1) }} select 1", 'merge_clauses'],
    [
      'models/odd.sql',
      "{{ config(materialized='incremental', incremental_strategy='microbatch') }} select 1",
      'microbatch',
    ],
    ['models/odd.sql', "select {{ var('unset') }}", 'the variable "unset" is not set'],
    ['models/odd.sql', 'select {{ absent_package.total() }}', '"absent_package" is undefined'],
    [
      'snapshots/odd.sql',
      "{% snapshot odd %}{{ config(strategy='ours') }} select 1{% endsnapshot %}",
      'unknown snapshot strategy "ours"',
    ],
  ])('in %s is an error only when selected (%#)', async (file, text, message) => {
    const project = dbtProject({ ...one, [file]: text });
    const shown = await project.fails(2);
    expect(shown).toContain(message);
    expect(shown).toContain(file);
    expect(await project.build('--exclude', 'odd')).toEqual(['one']);
  });
});

test('a disabled model may be broken, and a test of a missing model is left out with a warning', async () => {
  const project = dbtProject({
    'models/off.sql': "{{ helper.absent() }}{{ config(enabled=false) }} select * from {{ ref('gone') }}",
    'tests/t.sql': "select * from {{ ref('gone') }}",
    'models/blank.sql': '\n',
    ...one,
  });
  expect((await project.ok('build')).stderr).toContain('the test t is left out');
  project.write({ 'models/reader.sql': "select * from {{ ref('off') }}" });
  expect(await project.fails(2)).toContain('"off" is disabled');
});

describe('selection', () => {
  const files = {
    'seeds/raw.csv': 'n\n1\n1\n',
    'models/a.sql': "{{ config(tags=['daily']) }} select * from {{ ref('raw') }}",
    'models/b_v1.sql': "select * from {{ ref('a') }}",
    'models/b_v2.sql': "{{ config(tags=['daily']) }} select * from {{ ref('a') }}",
    'models/p.yml': 'models: [{name: b, latest_version: 1, versions: [{v: 1}, {v: 2}]}]',
    'snapshots/s.yml':
      "snapshots: [{name: s, relation: ref('b'), config: {unique_key: n, strategy: check, check_cols: all}}]",
  };

  test('follows selectors.yml, and its default', async () => {
    const project = dbtProject({
      ...files,
      'selectors.yml': `selectors:
        - {name: daily, default: "{{ (target.name == 'dev') | as_bool }}", definition: "tag:daily"}
        - name: mixed
          definition:
            union:
              - {method: fqn, value: a, parents: true, children: true, children_depth: 1}
              - exclude: [{intersection: [{method: selector, value: daily}, {version: prerelease}]}]
        - {name: loop, definition: {method: selector, value: loop}}`,
    });
    expect(await listed(project)).toEqual(['a', 'b_v2']);
    expect(await listed(project, '--selector', 'mixed')).toEqual(['a', 'b_v1', 'raw']);
    expect(await listed(project, '-s', 'b')).toEqual(['b_v1', 'b_v2']);
    expect(await listed(project, '-s', 'version:latest+')).toEqual(['b_v1', 's']);
    expect(await project.fails(2, '--selector', 'loop')).toContain('refers to itself');
    expect(await project.fails(2, '--selector', 'mixd')).toContain('mixed');
  });

  test('seed, run and snapshot each build one kind, and run no tests', async () => {
    const project = dbtProject({ ...files, 'tests/never.sql': "select * from {{ ref('a') }}" });
    const built = async (...args: string[]) =>
      (await project.ok(...args, '--json')).stdout.match(/(?<="name":")\w+/g)?.sort();
    expect(await built('seed')).toEqual(['raw']);
    expect(await built('run', '-m', 'a')).toEqual(['a']);
    expect(await built('run')).toEqual(['a', 'b_v1', 'b_v2']);
    expect(await built('snapshot')).toEqual(['s']);
    expect((await project.run('test')).exit).toBe(1);
  });
});

test('sources may be files, and an external model is written to one', async () => {
  const project = dbtProject({
    'files/stock.csv': 'item,n\nrope,2\n',
    'models/sources.yml':
      'sources: [{name: f, meta: {external_location: "files/{name}.csv"}, tables: [{name: stock}]}]',
    'models/copied.sql': "{{ config(materialized='table') }} select * from {{ source('f', 'stock') }}",
    'models/sent.sql':
      "{{ config(materialized='external', location='files/100%.csv', delimiter=';') }} from {{ ref('copied') }}",
  });
  await project.build();
  expect(project.read('files/100%.csv')).toBe('item;n\nrope;2\n');
  expect(await project.build()).toEqual(['sent']);
  project.write({ 'files/stock.csv': 'item,n\nrope,3\n' });
  await project.build();
  expect(project.read('files/100%.csv')).toBe('item;n\nrope;3\n');
});

test("a dbt package keeps dbt's rules inside a slsb project", async () => {
  const project = new TestProject(
    {
      'dbt_packages/kit/dbt_project.yml': 'name: kit\nvars: {rate: 2}',
      'dbt_packages/kit/models/rates.sql':
        "{{ config(shelf=1) }} select c/c as one, {{ var('rate') }} as rate from (select 4 as c)",
      'dbt_packages/kit/macros/m.sql': '{% macro twice(x) %}{{ nothing }}{{ dbt.concat([x, x]) }}{% endmacro %}',
      'models/mine.sql': `select {{ kit.twice("'a'") }} as text, one, rate from rates`,
    },
    { settings: 'vars: {kit: {rate: 5}}' },
  );
  await project.build();
  expect(await project.rows('from mine')).toEqual([['aa', 1, 5]]);
  expect(await project.rows("select table_type from information_schema.tables where table_name = 'rates'")).toEqual([
    ['VIEW'],
  ]);
});
