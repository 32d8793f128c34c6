import { describe, expect, it } from 'vitest';
import { TestProject } from '../support/project.js';
import { testTargets } from '../support/targets.js';

const keyed = (rows: string, config = '') =>
  `{{ config(materialized='incremental', unique_key='id'${config}) }} select * from (values ${rows}) t(id, n)`;

const inPackage = (files: Record<string, string>) => ({
  'dbt_packages/kit/dbt_project.yml': 'name: kit',
  ...Object.fromEntries(Object.entries(files).map(([name, text]) => [`dbt_packages/kit/${name}`, text])),
});

describe.each(testTargets)('a dbt package in a slsb project on $name', (target) => {
  it('keeps rows with a NULL key, where the project matches them', async () => {
    const model = keyed('(1, 1), (null, 2)');
    const p = new TestProject({ ...inPackage({ 'models/theirs.sql': model }), 'models/ours.sql': model }, { target });
    await p.build();
    await p.build('--force');
    expect(await p.rows('select (select count(*) from theirs) a, (select count(*) from ours) b')).toEqual([[3, 2]]);
  });

  it('deletes and inserts by default, and only warns of duplicate keys in a merge', async () => {
    const files = {
      'models/usual.sql': keyed('(1, 1), (1, 2)'),
      'models/merged.sql': keyed('(1, 1), (1, 2)', ", incremental_strategy='merge'"),
      'models/keyless.sql': "{{ config(materialized='incremental', incremental_strategy='merge') }} select 1 as n",
    };
    const p = new TestProject(inPackage(files), { target });
    expect((await p.ok('build')).text).toContain('duplicate values');
    await p.build('-s', 'usual', '--force');
    expect(await p.rows('select n from usual order by n')).toEqual([[1], [2]]);
  });

  it('types its seeds as dbt does, and takes data_type for a description', async () => {
    const seed = 'zip\n01234\n';
    const files = {
      'seeds/theirs.csv': seed,
      'models/m.sql': 'select 1 as n',
      'models/m.yml': 'models: [{name: m, columns: [{name: n, data_type: date}]}]',
    };
    const p = new TestProject({ ...inPackage(files), 'seeds/ours.csv': seed }, { target });
    await p.build();
    expect(await p.rows('select t.zip a, o.zip b from theirs t, ours o')).toEqual([[1234, '01234']]);
  });

  it("prints relations in dbt's way, and shares its ephemeral models with the project", async () => {
    const files = {
      'models/e.sql': "{{ config(materialized='ephemeral') }} select 7 as n",
      'models/theirs.sql': "select n, '{{ ref('e') }}' as e, '{{ this }}' as me from {{ ref('e') }}",
    };
    const ours = "select a.n + b.n as n from e a, {{ ref('e') }} b";
    const p = new TestProject({ ...inPackage(files), 'models/ours.sql': ours }, { target });
    await p.build();
    expect(await p.rows('select * from theirs')).toEqual([
      [7, '__dbt__cte__kit__e', expect.stringMatching(/^"\w+"\."\w+"\."theirs"$/)],
    ]);
    expect(await p.rows('select n from ours')).toEqual([[14]]);
  });

  it("does not replace a table that the project's owner made", async () => {
    const p = new TestProject(inPackage({ 'models/theirs.sql': 'select 1 as n' }), { target });
    await p.ok('query', 'create table theirs as select 2 as n');
    expect(await p.fails(1)).toContain('--adopt');
  });
});

it('gives a slsb package its own rules in a dbt project', async () => {
  const p = new TestProject({
    'dbt_project.yml': 'name: shop\nprofile: shop',
    'profiles.yml': 'shop: {target: dev, outputs: {dev: {type: duckdb, path: w.duckdb}}}',
    'dbt_packages/kit/slsb.yml': 'name: kit',
    'dbt_packages/kit/seeds/zips.csv': 'zip\n01234\n',
    'dbt_packages/kit/models/keyed.sql': keyed('(null::int, 2)'),
  });
  await p.build();
  await p.build('--force');
  expect(await p.rows('select zip, (select count(*) from keyed) n from zips')).toEqual([['01234', 1]]);
});
