import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { type Files, jsonLines, shop, TestProject } from '../support/project.js';
import { testTargets } from '../support/targets.js';

const VIEW = "{{ config(materialized='view') }} ";

describe.each(testTargets)('staleness on $name', (target) => {
  async function built(files: Files, settings = '') {
    const p = new TestProject(
      { ...shop, 'models/a.sql': 'select id from orders', 'models/b.sql': 'select count(*) as n from a', ...files },
      { target, settings },
    );
    await p.build();
    return p;
  }

  it('rebuilds for what changes results, and not for what describes them', async () => {
    const p = await built({
      'macros/k.sql': '{% macro k() %}1{% endmacro %}',
      'models/c.sql': "select {{ k() }} as k, {{ var('v', 1) }} as v",
    });
    p.write({
      'models/a.yml': 'models: [{name: a, description: words, config: {tags: [x], meta: {owner: team}}}]',
      ...shop,
    });
    expect(await p.build()).toEqual([]);
    p.write({ 'macros/k.sql': '{% macro k() %}2{% endmacro %}' });
    expect(await p.build()).toEqual(['c']);
    expect(await p.build('--vars', '{v: 2}')).toEqual(['c']);
    p.write({ 'models/a.sql': '--index id\nselect id from orders' });
    expect(await p.build('--vars', '{v: 2}')).toEqual(['a']);
    p.settings('defaults: {table: {after: ["select now()"]}}');
    expect(await p.build()).toEqual(['a', 'b', 'c']);
    expect(await p.build()).toEqual([]);
    expect(await p.build('--force', '-s', 'b')).toEqual(['b']);
  });

  it('rebuilds what is missing, or was written to from outside', async () => {
    const p = await built({});
    await p.ok('query', 'drop table b');
    expect(await p.build()).toEqual(['b']);
    await p.ok('query', 'update a set id = 0');
    expect(await p.build()).toEqual(['a', 'b']);
    expect(await p.build()).toEqual([]);
  });

  it('rebuilds the readers of a changed outside table, also through a view, a snippet or a hook', async () => {
    const p = await built(
      {
        'models/v.sql': `${VIEW}select * from outside`,
        'models/s.sql': '--no-execute\nselect * from outside',
        'models/by_view.sql': 'select count(*) as n from v',
        'models/by_snippet.sql': 'select count(*) as n from s',
        'models/by_hook.sql':
          "{{ config(post_hook='delete from {{ this }} where x in (select x from outside)') }} select 1 as x",
        'models/dated.sql': 'select current_date as d',
        'models/always.sql': '{{ config(always=true) }} select 1 as x',
      },
      'on-run-start: ["create table if not exists outside (x int)"]',
    );
    await p.ok('query', 'insert into outside values (1)');
    expect(await p.build('--exclude', 'v')).toEqual(['always', 'by_hook', 'by_snippet', 'by_view', 'dated']);
    expect(await p.rows('select * from by_view')).toEqual([[1]]);
  });

  it('sees through a view that was not selected', async () => {
    const p = await built({ 'models/v.sql': `${VIEW}select * from a`, 'models/t.sql': 'select count(*) as n from v' });
    expect(await p.build('-s', 't')).toEqual([]);
    p.write({ 'models/a.sql': 'select id from orders where id = 1' });
    await p.build('-s', 'a');
    expect(await p.build('-s', 't')).toEqual(['t']);
    expect(await p.rows('select * from t')).toEqual([[1]]);
  });

  it('plans with reasons, and writes nothing', async () => {
    const p = await built({});
    p.write({ 'models/a.sql': 'select 1 as id', 'models/new_.sql': 'select 1 as x' });
    const plan = async () =>
      jsonLines((await p.ok('plan', '--json')).stdout)
        .filter(({ action }) => action === 'build')
        .map(({ name, reason }) => `${name}: ${reason}`);
    expect(await plan()).toEqual(['a: SQL changed', 'new_: new', 'b: if input a changes']);
    expect(await p.rows('select * from b')).toEqual([[3]]);
    expect(jsonLines((await p.ok('history', '--json')).stdout)).toHaveLength(1);
  });
});

describe('staleness of files on DuckDB', () => {
  it('follows contents and patterns, not times', async () => {
    const p = new TestProject({
      'data/1.csv': 'x\n1\n',
      'models/one.sql': "select * from 'data/1.csv'",
      'models/v.sql': `${VIEW}select * from read_csv('data/*.csv')`,
      'models/many.sql': 'select sum(x) as s from v',
    });
    await p.build();
    p.write({ 'data/1.csv': 'x\n1\n' });
    expect(await p.build()).toEqual([]);
    const { mtime } = fs.statSync(p.path('data/1.csv'));
    p.write({ 'data/1.csv': 'x\n2\n' });
    fs.utimesSync(p.path('data/1.csv'), mtime, mtime);
    expect(await p.build()).toEqual(['many', 'one', 'v']);
    p.write({ 'data/2.csv': 'x\n5\n' });
    expect(await p.build('-s', 'many', 'one')).toEqual(['many']);
    expect(await p.rows('select * from many')).toEqual([[7]]);
  });

  it('takes a view for unchanged, though DuckDB prints it differently after reopening the file', async () => {
    const queries = [
      'select a::numeric(10,2) x, a::int4 y, a::float z, s::text w, d::timestamp with time zone q, a::double precision r from t',
      "select d + interval '1 day' x, d - interval 2 month y, interval (a) day z, timestamp '2020-01-01 10:00' w from t",
      'with a as materialized (select * from t), b as not materialized (select * from a) select * from b order by all limit 3 offset 1',
      "select l[1] e, st.k k, list_transform(l, x -> x+1) m, [x for x in l] c, l::bigint[] z, st::struct(k bigint) y, map {'a':1} mm from t",
      "select try_cast(s as int) x, s collate nocase y, extract(year from d) z, s::json j, cast(null as decimal) n, s::enum('x0','x1','x2','x3','x4') e, a::bigint b, s::char(3) c, cast(a as int8) i8, s::string st, d::datetime dt from t",
      'select 1 a union select 2 union select 3 union all select 4 intersect select 4',
      'select 1 as x from t cross join t u',
    ];
    const p = new TestProject({
      'models/t.sql':
        "select i as a, 'x'||i as s, date '2020-01-01' + i::int as d, [1,2] as l, {'k':1} as st from range(5) t(i)",
      ...Object.fromEntries(queries.map((query, at) => [`models/v${at}.sql`, VIEW + query])),
    });
    await p.build();
    expect(await p.build()).toEqual([]);
  });

  it('creates no warehouse to plan or compile', async () => {
    const p = new TestProject({ 'models/m.sql': 'select 1 as x' });
    await p.ok('plan');
    await p.ok('compile');
    expect(fs.existsSync(p.place.url.replace('duckdb:///', ''))).toBe(false);
  });
});
