import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../support/targets.js';
import { failure, openAt, targetAt } from './harness.js';

const holding = (file: string, then = '') => [
  '--input-type=module',
  '-e',
  `import { DuckDBInstance } from '@duckdb/node-api';
  globalThis.held = await DuckDBInstance.create(${JSON.stringify(file)}); console.log('open'); ${then}`,
];

test('a relative path starts at the project, whose folders are made only for a writer', async () => {
  const place = { url: 'duckdb:///deep/down/w.duckdb', root: scratchFolder(), schema: 'shop' };
  const reader = await openAt(place, { access: 'read' });
  expect(await reader.rows('select current_database(), current_schema()')).toEqual([['w', 'shop']]);
  expect(fs.readdirSync(place.root)).toEqual([]);
  const writer = await openAt(place);
  expect(await writer.rows('select block_size from pragma_database_size()')).toEqual([[65536]]);
  expect(fs.existsSync(path.join(place.root, 'deep/down/w.duckdb'))).toBe(true);
});

test('a new file gets the storage version that is set, and an existing one keeps its own', async () => {
  const root = scratchFolder();
  const versionOf = async (file: string, options = {}) => {
    const db = await openAt({ url: `duckdb:///${file}`, root, options });
    await db.build('a', "select 'text' as x");
    const rows = await db.rows("select tags['storage_version'] from duckdb_databases() where path is not null");
    await db.warehouse.close();
    return rows[0]?.[0];
  };
  expect(await versionOf('new.duckdb')).toBe('v1.3.0+');
  expect(await versionOf('old.duckdb', { storage_version: 'v1.0.0' })).toBe('v1.0.0+');
  expect(await versionOf('old.duckdb')).toBe('v1.0.0+');
  expect(await versionOf('new.duckdb', { storage_version: 'v1.0.0' })).toBe('v1.3.0+');
});

test('a storage version that DuckDB does not know is named', async () => {
  const opening = openAt({ url: 'duckdb:///w.duckdb', root: scratchFolder(), options: { storage_version: 'v9.9.9' } });
  await expect(opening).rejects.toThrow('does not know the storage_version v9.9.9');
});

test('a list parameter gets the type that holds all of its items', async () => {
  const db = await openAt({ url: 'duckdb://' });
  const back = async (value) => (await db.session.query('select $1', [value])).rows[0][0];
  const lists = [
    [],
    [null],
    [null, 'a'],
    [1, 2.5],
    [1, 2 ** 40],
    [1, 2n ** 70n],
    [[], [null, 1], null],
    [{ a: null }, { a: 1.5 }],
  ];
  for (const list of lists) expect(await back(list)).toEqual(list);
  expect(await back([{ a: 1 }, { b: 'x' }])).toEqual([
    { a: 1, b: null },
    { a: null, b: 'x' },
  ]);
  expect((await db.session.query("select 'a' = any($1), 1 = any($2)", [[], []])).rows).toEqual([[false, false]]);
  await expect(back([1, 'a'])).rejects.toThrow('must be of one kind');
});

test('a large table of 64-bit integers is bit-packed', async () => {
  const db = await openAt({ url: 'duckdb:///w.duckdb', root: scratchFolder() });
  await db.build('a', 'select i * 7 % 1000 as x from range(100000) r(i)');
  await db.rows('checkpoint');
  const used = await db.rows("select distinct compression from pragma_storage_info('a') where segment_type = 'BIGINT'");
  expect(used).toEqual([['BitPacking']]);
});

test.each(['duckdb://', 'duckdb:///:memory:'])('%s lasts as long as its target', async (url) => {
  const db = await openAt({ url });
  await db.build('a', 'select 1 as x');
  expect(await failure(db.target.open({ access: 'build' }))).toMatchObject({ kind: 'locked' });
  await db.warehouse.close();
  const again = await db.target.open({ access: 'read' });
  const session = await again.connect();
  await failure(session.query('delete from a'));
  expect((await session.query('from a')).rows).toEqual([[1]]);
  await again.close();
});

test.each(['plain', 'with, comma'])('files in SQL are found from the project: %s', async (name) => {
  const root = path.join(scratchFolder(), name);
  fs.mkdirSync(path.join(root, 'data'), { recursive: true });
  fs.writeFileSync(path.join(root, 'data/x.csv'), 'n\n1\n');
  // The working directory has a file of this name too.
  fs.writeFileSync(path.join(root, 'package.json'), '{"name": "mine"}');
  const db = await openAt({ url: 'duckdb:///w.duckdb', root });
  for (const from of ["'data/x.csv'", "read_csv('data/*.csv')", "read_csv(['data/x.csv'])"]) {
    expect(await db.rows(`from ${from}`)).toEqual([[1]]);
  }
  expect(await db.rows("select name, 'package.json' from 'package.json'")).toEqual([['mine', 'package.json']]);
  await db.rows("copy (select 2 as n) to 'data/out.csv'");
  expect(fs.readFileSync(path.join(root, 'data/out.csv'), 'utf8')).toBe('n\n2\n');
});

test.each([
  ['shop.duckdb', 'shop'],
  ['main.duckdb', 'main'],
  ['my-data.v2.db', 'temp'],
])('the file %s with the schema %s', async (file, schema) => {
  const db = await openAt({ url: `duckdb:///${file}`, root: scratchFolder(), schema });
  await db.build('a', 'select 1 as x');
  await db.build('b', `from a union all from ${db.qualified('a')}`);
  expect(await db.rows('select count(*), current_database() from b')).toEqual([[2, db.target.info.database]]);
  if (schema !== 'temp') expect(await db.rows(`from ${schema}.a`)).toEqual([[1]]);
});

test('another process that holds the file is named, and its death frees the file', async () => {
  const file = path.join(scratchFolder(), 'w.duckdb');
  const child = spawn(process.execPath, holding(file, 'process.stdin.resume()'));
  onTestFinished(() => void child.kill('SIGKILL'));
  await once(child.stdout, 'data');
  const place = { url: `duckdb:///${file}` };
  const refused = await failure(targetAt(place).open({ access: 'read' }));
  expect(refused).toMatchObject({ kind: 'locked', message: expect.stringContaining(`process ${child.pid} (`) });
  await openAt(place, { access: 'build', waitMs: 1e6, onWait: () => child.kill('SIGKILL') });
});

test('close lets go of the file, whatever was left unfinished', async () => {
  const file = path.join(scratchFolder(), 'w.duckdb');
  const db = await openAt({ url: `duckdb:///${file}` });
  await failure(db.session.describe('select nope'));
  await failure(db.session.stream("select cast('x' || i as int) from range(5) r(i)"));
  await failure(db.session.query('select $1::int', ['x']));
  for await (const _ of (await db.session.stream('from range(10000000)')).batches) break;
  await db.session.stream('from range(10000000)');
  await db.session.stream('from range(10000000)');
  await (await (await db.warehouse.connect()).draft()).query('create table t (x int)');
  await db.warehouse.close();
  expect(execFileSync(process.execPath, holding(file), { encoding: 'utf8' })).toBe('open\n');
});

test('a file that is no database is refused and left alone', async () => {
  const root = scratchFolder();
  fs.writeFileSync(path.join(root, 'w.duckdb'), 'notes');
  const refused = await failure(targetAt({ url: 'duckdb:///w.duckdb', root }).open({ access: 'build' }));
  expect(refused.message).toMatch(/^cannot open the database w.duckdb: .*not a valid/);
  expect(fs.readFileSync(path.join(root, 'w.duckdb'), 'utf8')).toBe('notes');
});

test('options set settings, attach databases and load extensions, and none is downloaded', async () => {
  const options = {
    settings: { threads: 1, TimeZone: 'Asia/Tokyo', enable_progress_bar: false },
    attach: ['raw.duckdb'],
    extensions: ['json'],
  };
  const db = await openAt({ url: 'duckdb:///w.duckdb', root: scratchFolder(), options });
  await db.rows('create table raw.t as select 1');
  const settings = ['threads', 'TimeZone', 'autoinstall_known_extensions'].map((name) => `current_setting('${name}')`);
  expect(await db.rows(`select ${settings} from raw.t`)).toEqual([[1, 'Asia/Tokyo', false]]);
  expect(await db.relations()).toEqual([]);
});

test('nested and wide values', async () => {
  const db = await openAt({ url: 'duckdb://' });
  expect(
    await db.rows(`select (2 ^ 100)::hugeint, {a: [1.50], b: map {'k': date '2024-01-02'}}, '\\x00A'::blob`),
  ).toEqual([[2n ** 100n, { a: ['1.50'], b: { k: '2024-01-02' } }, '\\x00A']]);
});

test('macros are judged by who wrote them and by their bodies', async () => {
  const db = await openAt({ url: 'duckdb://' });
  await db.rows('create macro mine(x) as x');
  const volatile = ['mine', 'ago', 'read_csv', 'duckdb_tables', 'query_table', 'getvariable', 'today'];
  const steady = ['list_sum', 'array_pop_back', 'fdiv', 'range', 'histogram', 'geomean', 'date_add'];
  expect([...(await db.session.volatileFunctions([...volatile, ...steady]))]).toEqual(volatile);
});

test('a write conflict is transient', async () => {
  const db = await openAt({ url: 'duckdb://' });
  await db.build('a', 'select 1 as x');
  const [one, two] = [await db.session.draft(), await (await db.warehouse.connect()).draft()];
  await one.query('update a set x = 2');
  expect(await failure(two.query('update a set x = 3'))).toMatchObject({ transient: true });
});

test('a PIVOT can be described and built', async () => {
  const db = await openAt({ url: 'duckdb://' });
  const pivot = "pivot (select 'a' as k, 1 as v) on k using sum(v)";
  expect(await db.session.describe(pivot)).toMatchObject([{ name: 'a' }]);
  await db.build('p', pivot);
  expect(await db.rows('select a from p')).toEqual([[1]]);
});
