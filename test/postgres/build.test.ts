import fs from 'node:fs';
import path from 'node:path';
import pg from 'pg';
import { expect, inject, onTestFinished, test } from 'vitest';
import YAML from 'yaml';
import { PASSWORD, PostgresServer } from '../support/postgres-server.js';
import { type Files, TestProject } from '../support/project.js';
import { postgresTarget, uniqueName } from '../support/targets.js';

const VIEW = "{{ config(materialized='view') }}";
const SLOW = 'select 2 as id from pg_sleep(600)';
const project = (files: Files, target = postgresTarget) => new TestProject(files, { target });

/** A client of someone else's, with the project's schema as its search path. */
async function clientOf({ place }: TestProject) {
  const client = new pg.Client({ connectionString: place.url, options: `-c search_path=${place.schema}` });
  client.on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  const rows = async (text: string) => [await client.query({ text, rowMode: 'array' })].flat().at(-1)?.rows;
  const sleepers = `select count(*)::int from pg_stat_activity where wait_event = 'PgSleep' and query like '%${place.schema}%'`;
  const untilSleeping = (count: number) => expect.poll(() => rows(sleepers), { timeout: 60_000 }).toEqual([[count]]);
  return { rows, untilSleeping };
}

test("with --select, our views and other people's follow the rebuilt table", async () => {
  const shop = project({ 'models/a.sql': 'select 1 as id', 'models/v.sql': `${VIEW} select id from a` });
  await shop.build();
  const { rows } = await clientOf(shop);
  await rows('create view top as select id from v; create materialized view kept as select id from a');
  shop.write({ 'models/a.sql': 'select 2 as id' });
  expect(await shop.build('--select', 'a')).toEqual(['a']);
  expect(await rows('select * from top, kept')).toEqual([[2, 2]]);
  shop.write({ 'models/a.sql': 'select 3 as other' });
  expect(await shop.fails(1)).toMatch(/would break materialized view \S+\.kept/);
  expect(await rows('select * from a, top, kept')).toEqual([[2, 2, 2]]);
});

test('a view of ours that cannot take a new shape is rebuilt by the next build', async () => {
  const shop = project({ 'models/a.sql': 'select 1 as x', 'models/v.sql': `${VIEW} select * from a` });
  await shop.build();
  shop.write({ 'models/a.sql': 'select 2 as y' });
  expect((await shop.ok('build', '--select', 'a')).text).toMatch(/stays on the old/);
  expect(await shop.objects('select * from v')).toEqual([{ x: 1 }]);
  expect(await shop.build()).toEqual(['v']);
  expect(await shop.objects('select * from v')).toEqual([{ y: 2 }]);
  expect(await shop.build()).toEqual([]);
});

test('a grants config is followed as it changes', async () => {
  const [one, two] = [uniqueName('role'), uniqueName('role')];
  const model = (role: string) => ({ 'models/a.sql': `{{ config(grants={'select': ['${role}']}) }} select 1 as id` });
  const shop = project(model(one));
  const { rows } = await clientOf(shop);
  await rows(`create role ${one}; create role ${two}`);
  const mayRead = `select has_table_privilege('${one}', 'a', 'select'), has_table_privilege('${two}', 'a', 'select')`;
  await shop.build();
  expect(await rows(mayRead)).toEqual([[true, false]]);
  shop.write(model(two));
  await shop.build();
  expect(await rows(mayRead)).toEqual([[false, true]]);
});

test('a role that owns only its schema builds, tests and rebuilds every kind of node', async () => {
  const role = uniqueName('role');
  const mask = "do $$ begin execute format('update %s set email = null', '{{ this }}'); end $$";
  const shop = project({
    'seeds/s.csv': 'id,email\n1,a@x\n',
    'models/m.sql': `{{ config(post_hook="${mask}", indexes=[{'columns': ['id']}], partition_by='hash (id)') }} select * from s`,
    'models/v.sql': `${VIEW} select * from m`,
    'models/i.sql': "{{ config(materialized='incremental', unique_key='id') }} select id from v",
    'models/v.yml': 'models: [{name: v, columns: [{name: id, tests: [unique]}]}]',
  });
  const { rows } = await clientOf(shop);
  await rows(`create role ${role}; create schema ${shop.place.schema} authorization ${role}`);
  shop.write({ 'slsb.yml': YAML.stringify({ targets: { dev: { ...shop.place, options: { role } } } }) });
  await shop.build();
  shop.write({ 'seeds/s.csv': 'id,email,more\n2,b@x,1\n' });
  await shop.build();
  // The DO block has m built every time.
  expect(await shop.build()).toContain('m');
  shop.write({ 'seeds/s.csv': 'id,email,more\n3,b@x,1\n3,c@x,1\n' });
  expect(await shop.fails(1)).toMatch(/unique/);
  expect(await rows('select v.*, (select count(*)::int from i) from v')).toEqual([['2', null, '1', 2]]);
  expect(
    await rows(
      `select relname from pg_class where relowner = '${role}'::regrole and relname ~ '^_slsb_(stage|retired|old)'`,
    ),
  ).toEqual([]);
});

test('a script makes its own partitions on every build', async () => {
  const script = (id: number) => `create table m (id int) partition by list (id);
    create table m_rest partition of m default; insert into m values (${id});`;
  const shop = project({ 'models/m.sql': script(1) });
  await shop.build();
  shop.write({ 'models/m.sql': script(2) });
  await shop.build();
  expect(await shop.rows('select * from m')).toEqual([[2]]);
});

test('a name over 63 bytes is refused before anything runs', async () => {
  const shop = project({ 'models/a.sql': 'select 1 as id', [`models/${'é'.repeat(32)}.sql`]: 'select * from a' });
  expect(await shop.fails(2)).toMatch(/64 bytes long/);
  expect(await (await clientOf(shop)).rows("select to_regclass('a')")).toEqual([[null]]);
});

test('only models that call functions that may change are rebuilt', async () => {
  const name = uniqueName('rate');
  const shop = project({
    'models/steady.sql': "select concat(to_char(date '2024-01-02', 'YYYY'), extract(day from date '2024-01-02')) as t",
    'models/clock.sql': 'select now() as t',
    'models/years.sql': "select age(date '2000-01-01') as t",
    'models/span.sql': "select age(date '2001-01-01', date '2000-01-01') as t",
    'models/own.sql': `select ${name}() as t`,
  });
  await shop.ok('query', `create function ${name}() returns int stable return 1`);
  await shop.build();
  expect(await shop.build()).toEqual(['clock', 'own', 'years']);
});

test.each(['SIGKILL', 'SIGTERM'] as const)(
  'after %s the last good table stays, and its query stops',
  async (signal) => {
    const shop = project({ 'models/a.sql': 'select 1 as id' });
    await shop.build();
    shop.write({ 'models/a.sql': `${SLOW} -- ${shop.place.schema}` });
    const { rows, untilSleeping } = await clientOf(shop);
    const { child, done } = shop.spawn('build');
    onTestFinished(() => void child.kill('SIGKILL'));
    await untilSleeping(1);
    expect(await shop.fails(3)).toContain(`pid ${child.pid}`);
    expect(await rows('select * from a')).toEqual([[1]]);
    child.kill(signal);
    await done;
    await untilSleeping(0);
    expect(await rows('select * from a')).toEqual([[1]]);
    shop.write({ 'models/a.sql': 'select 3 as id' });
    expect(await shop.build()).toEqual(['a']);
  },
);

test('a build rides out a server restart', async () => {
  const server = await PostgresServer.start({ binaries: inject('postgres').binaries });
  onTestFinished(() => server.stop());
  const target = { name: 'postgres', create: () => ({ url: server.url, schema: 'shop' }) };
  const shop = project({ 'models/a.sql': 'select 1 as id', 'models/b.sql': 'select id from a' }, target);
  await shop.build();
  const { rows, untilSleeping } = await clientOf(shop);
  // A crash empties an unlogged table, so only the first try sleeps.
  await rows('create unlogged table gate as select 600 as seconds');
  shop.write({ 'models/a.sql': 'select 2 as id from pg_sleep((select max(seconds) from shop.gate))' });
  const { done } = shop.start(['build']);
  await untilSleeping(1);
  await server.crash();
  await server.resume();
  const { exit, text } = await done;
  expect(exit, text).toBe(0);
  expect(text).not.toContain(PASSWORD);
  expect(await shop.rows('select * from b')).toEqual([[2]]);
});

test('values come through a seed and a query without loss', async () => {
  const row = {
    big: '9007199254740993',
    exact: '12345678901234567890.123456789',
    day: '2024-03-31',
    at: '2024-03-31 02:30:00',
  };
  const shop = project({ 'seeds/s.csv': `${Object.keys(row)}\n${Object.values(row)}\n` });
  shop.env.PGOPTIONS = '-c timezone=Europe/Berlin -c datestyle=German';
  await shop.build();
  expect(await shop.objects('select * from s')).toEqual([row]);
});

test("an incremental model changes its columns under someone's view, and keeps its rows, index and grants", async () => {
  const role = uniqueName('role');
  const config = "{{ config(materialized='incremental', unique_key='k', on_schema_change='sync_all_columns') }}";
  const shop = project({ 'models/m.sql': `${config}\n--index k\nselect 1 as k, 1 as n, 1 as gone` });
  await shop.build();
  const { rows } = await clientOf(shop);
  await rows(`create role ${role}; grant select on m to ${role}; create view keys as select k from m`);
  shop.write({ 'models/m.sql': `${config}\n--index k\nselect 2 as k, 5000000000 as n, 'new' as more` });
  await shop.build();
  expect(await shop.objects('select m.* from m join keys using (k) order by k')).toEqual([
    { k: 1, n: 1, more: null },
    { k: 2, n: 5000000000, more: 'new' },
  ]);
  const kept = `select has_table_privilege('${role}', 'm', 'select'), count(*)::int from pg_index where indrelid = 'm'::regclass`;
  expect(await rows(kept)).toEqual([[true, 1]]);
});

test('the example project gives equal rows on both targets', async () => {
  const example = project({});
  const { url, schema } = example.place;
  fs.cpSync(path.resolve(import.meta.dirname, '../../example-project'), example.dir, {
    recursive: true,
    filter: (source) => !/^target$|\.duckdb/.test(path.basename(source)),
  });
  const settings = YAML.parse(example.read('slsb.yml'));
  const targets = { duckdb: 'duckdb:///warehouse.duckdb', postgres: { url, schema } };
  example.write({ 'slsb.yml': YAML.stringify({ ...settings, target: 'duckdb', targets }) });
  const names = await example.build('--target', 'duckdb');
  expect(await example.build('--target', 'postgres')).toEqual(names);
  expect(names).toContain('airport_stats');
  // The databases choose different numeric types for an average.
  const plain = (cell: unknown) => (/^-?\d+(\.\d+)?$/.test(String(cell)) ? Number(Number(cell).toPrecision(12)) : cell);
  const rowsOf = async (name: string, target: string) => {
    const { stdout } = await example.ok(
      'query',
      '--target',
      target,
      '--format',
      'json',
      `select * from {{ ref('${name}') }}`,
    );
    return JSON.parse(stdout)
      .map((row) => JSON.stringify(row, (_, cell) => plain(cell)))
      .sort();
  };
  for (const name of names) expect(await rowsOf(name, 'postgres'), name).toEqual(await rowsOf(name, 'duckdb'));
});

test('options in slsb.yml reach the connection', async () => {
  const shop = project({ 'models/a.sql': "select current_setting('work_mem') as size" });
  const dev = { ...shop.place, options: { settings: { work_mem: '7MB' }, lock_timeout: '200ms', sslmode: 'disable' } };
  shop.write({ 'slsb.yml': YAML.stringify({ targets: { dev } }) });
  await shop.build();
  expect(await shop.rows('select * from a')).toEqual([['7MB']]);
});
