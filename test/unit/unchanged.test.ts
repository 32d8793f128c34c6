import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { type Files, jsonLines, shop, TestProject } from '../support/project.js';
import { duckdbTarget, postgresTarget, type TestTarget } from '../support/targets.js';
import { openAt } from '../targets/harness.js';

const FILES = {
  ...shop,
  'macros/k.sql': '{% macro k() %}1{% endmacro %}',
  'models/a.sql': "select id, {{ k() }} + {{ var('v', 0) }} + {{ env_var('N', 0) }} as n from orders",
  'models/b.sql': "{{ config(materialized='view') }} select sum(n) as n from a",
  'models/c.sql': 'select n from b',
  'models/a.yml': 'models: [{name: a, columns: [{name: id, data_tests: [unique]}]}]',
};

async function built(target: TestTarget, files: Files = {}, settings = '') {
  const p = new TestProject({ ...FILES, ...files }, { target, settings });
  await p.build();
  return p;
}

async function fromAnotherClient(p: TestProject, sql: string) {
  const other = await openAt(p.place, { access: 'write' });
  await other.rows(sql);
  await other.warehouse.close();
}

describe.each([duckdbTarget, postgresTarget])('a build with nothing to do on $name', (target) => {
  it('reports every node and test, and is part of the history', async () => {
    const p = await built(target);
    const report = async (...flags: string[]) => {
      const lines = jsonLines((await p.ok('build', '--json', ...flags)).stdout);
      const saved = JSON.parse(p.read('target/run_results.json')).results;
      return [lines, saved].map((list) => list.map(({ ms, ...rest }) => JSON.stringify(rest)).sort());
    };
    p.remove('target');
    p.env.UNRELATED = '1';
    const whole = await report();
    expect(whole[0]).toHaveLength(7);
    expect(whole).toEqual(await report('--resource-type', 'all'));
    expect(jsonLines((await p.ok('history', '--json')).stdout)).toHaveLength(3);
  });

  it('has work again after any change', async () => {
    const p = await built(target);
    const all = ['a', 'b', 'c'];
    const expectWork = async (names: string[], ...flags: string[]) => {
      expect(await p.build(...flags)).toEqual(names);
      expect(await p.build(...flags)).toEqual([]);
    };
    p.write({ 'macros/k.sql': '{% macro k() %}2{% endmacro %}' });
    await expectWork(all);
    await expectWork(all, '--vars', '{v: 1}');
    await expectWork(all);
    p.env.N = '5';
    await expectWork(all);
    delete p.env.N;
    await expectWork(all);
    p.write({ 'seeds/orders.csv': 'id\n1\n2\n' });
    await expectWork([...all, 'orders']);
    p.write({ 'models/d.sql': 'select 1 as x', 'seeds/e.csv': 'x\n1\n' });
    await expectWork(['d', 'e']);
    await p.build('-s', 'a', '--vars', '{v: 9}');
    await expectWork(['a']);
    await p.build('-s', 'a', '--force');
    await expectWork([]);
    await fromAnotherClient(p, 'update a set n = 0');
    await expectWork(all);
    await fromAnotherClient(p, 'drop table c');
    await expectWork(['c']);
    await p.ok('query', 'update c set n = n');
    await expectWork(['c']);
    expect(await p.rows('select n from c')).toEqual([[4]]);
    expect(await p.build('--force')).toHaveLength(8);
    expect(await p.build('--full-refresh')).toHaveLength(8);

    p.write({ 'tests/none.sql': 'select * from c' });
    expect(await p.fails(1)).toContain('none');
    expect(await p.fails(1)).toContain('none');
    p.remove('tests');
    p.remove('models/a.sql');
    p.write({ 'models/b.sql': "select * from {{ ref('a') }}" });
    await p.fails(2);
  });

  it("follows a target's time zone, and not its other settings", async () => {
    const p = new TestProject(
      { 'models/h.sql': "select extract(hour from timestamptz '2024-01-01 00:00:00+00')::int as h" },
      { target },
    );
    const resource = target === duckdbTarget ? 'memory_limit' : 'work_mem';
    const settings = { TimeZone: "{{ env_var('ZONE') }}", [resource]: "{{ env_var('SIZE') }}" };
    p.write({ 'slsb.yml': JSON.stringify({ targets: { dev: { ...p.place, options: { settings } } } }) });
    Object.assign(p.env, { ZONE: 'UTC', SIZE: '500MB' });
    expect(await p.build()).toEqual(['h']);
    p.env.SIZE = '600MB';
    expect(await p.build('-s', 'h')).toEqual([]);
    p.env.ZONE = 'Asia/Tokyo';
    expect(await p.build()).toEqual(['h']);
    expect(await p.rows('select h from h')).toEqual([[9]]);
  });

  it.each(['on-run-start', 'on-run-end'])('still runs %s', async (key) => {
    const p = await built(
      target,
      {},
      `${key}: ["create table if not exists log (x int)", "insert into log values (1)"]`,
    );
    expect(await p.build()).toEqual([]);
    expect(await p.rows('select count(*) from log')).toEqual([[2]]);
  });

  it("reports a project's errors without waiting for the lock, and then leaves the lock free", async () => {
    const p = await built(target);
    const holder = await openAt(p.place);
    expect(await p.fails(3, '--wait', '0')).toContain('locked');
    p.write({ 'models/x.sql': '{{ nope }}' });
    expect(await p.fails(2, '--wait')).toContain('nope');
    await holder.warehouse.close();
    await p.fails(2);
    p.remove('models/x.sql');
    expect(await p.build('--wait', '0')).toEqual([]);
  });
});

it('sees a data file change, and a new one that a pattern matches', async () => {
  const files = { 'data/1.csv': 'n\n1\n', 'models/x.sql': "select sum(n) as n from read_csv('data/*.csv')" };
  const p = await built(duckdbTarget, files);
  p.write({ 'data/1.csv': 'n\n2\n' });
  expect(await p.build()).toEqual(['x']);
  p.write({ 'data/2.csv': 'n\n5\n' });
  expect(await p.build()).toEqual(['x']);
  expect(await p.rows('from x')).toEqual([[7]]);
});

it('sees a function become volatile', async () => {
  const p = await built(postgresTarget);
  const name = `${p.place.schema}_one`;
  await fromAnotherClient(p, `create function ${name}() returns int immutable language sql return 1`);
  p.write({ 'models/x.sql': `select ${name}() as n` });
  expect(await p.build()).toEqual(['x']);
  expect(await p.build()).toEqual([]);
  await fromAnotherClient(p, `alter function ${name} volatile`);
  expect(await p.build()).toEqual(['x']);
});

it("sees a dbt project's settings follow the environment", async () => {
  const p = new TestProject({
    'dbt_project.yml': `name: shop\nprofile: shop\nmodel-paths: ["{{ env_var('FOLDER') }}"]\nmodels: {+materialized: "{{ env_var('AS') }}"}`,
    'profiles.yml': 'shop: {target: dev, outputs: {dev: {type: duckdb, path: w.duckdb}}}',
    'one/a.sql': 'select 1 as n',
    'two/a.sql': 'select 2 as n',
  });
  Object.assign(p.env, { FOLDER: 'one', AS: 'table' });
  expect(await p.build()).toEqual(['a']);
  for (const change of [{ FOLDER: 'two' }, { AS: 'view' }]) {
    Object.assign(p.env, change);
    expect(await p.build()).toEqual(['a']);
  }
});

it("reports a project's errors without waiting for a server that never answers", async () => {
  const server = net.createServer().listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const p = new TestProject({ 'models/x.sql': '{{ nope }}' });
  const url = `postgresql://u@127.0.0.1:${server.address().port}/db?connect_timeout=3600`;
  expect(await p.fails(2, '--target', url)).toContain('nope');
});

it('makes no DuckDB file for a project with errors', async () => {
  const p = new TestProject({ 'models/x.sql': '{{ nope }}' });
  await p.fails(2, '--target', 'duckdb:///new.duckdb');
  expect(fs.readdirSync(p.dir).sort()).toEqual(['models', 'slsb.yml']);
});
