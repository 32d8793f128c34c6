import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { DuckDBSession } from '../../src/targets/duckdb/session.js';
import { type Files, TestProject } from '../support/project.js';

async function built(files: Files = {}) {
  const p = new TestProject({ 'models/a.sql': 'select 1 as n', 'models/b.sql': 'select n from a', ...files });
  await p.build();
  return p;
}

const fileOf = (p: TestProject) => p.place.url.replace('duckdb:///', '');

/** Builds, and gives the tables whose stamps were read. */
async function tablesRead(p: TestProject) {
  const stamps = vi.spyOn(DuckDBSession.prototype, 'stamps');
  onTestFinished(() => stamps.mockRestore());
  stamps.mockClear();
  await p.build();
  return stamps.mock.calls.flatMap(([relations]) => relations.map(({ name }) => name)).sort();
}

/** Writes from a process that knows nothing of slsb. */
function fromOutside(p: TestProject, sql: string, ending: string) {
  const program = `const { DuckDBInstance } = require('@duckdb/node-api');
    DuckDBInstance.create(process.argv[1]).then(async (instance) => {
      const connection = await instance.connect();
      await connection.run(process.argv[2]);
      ${ending};
    });`;
  expect(spawnSync(process.execPath, ['-e', program, fileOf(p), sql], { encoding: 'utf8' }).stderr).toBe('');
}
const CLOSING = 'connection.closeSync(); instance.closeSync()';
const KILLED = "process.kill(process.pid, 'SIGKILL')";

it('reads no table of a file that nobody has written to', async () => {
  const p = await built();
  expect(await tablesRead(p)).toEqual([]);
  await p.rows('from a');
  expect(await tablesRead(p)).toEqual([]);
  p.write({ 'models/b.sql': 'select n + 1 as n from a' });
  expect(await tablesRead(p)).toEqual(['b']);
  fs.utimesSync(fileOf(p), new Date(), new Date());
  expect(await tablesRead(p)).toEqual(['a', 'b']);
  expect(await tablesRead(p)).toEqual([]);
});

it.each([
  ['closes the file', CLOSING],
  ['is killed with its write in the log', KILLED],
])('sees the write of a client that %s', async (_, ending) => {
  const p = await built();
  fromOutside(p, 'update a set n = 5', ending);
  expect(await p.build()).toEqual(['a', 'b']);
  expect(await p.rows('from a')).toEqual([[1]]);
});

it('does not seal over a change that a build left as it was', async () => {
  const p = await built({ 'models/c.sql': 'select 3 as n' });
  fromOutside(p, 'update c set n = 5', CLOSING);
  await p.build('-s', 'a', '--force');
  await p.build('-s', 'a', '-s', 'b');
  p.remove('models/c.sql');
  await p.build();
  await p.build();
  p.write({ 'models/c.sql': 'select 3 as n' });
  expect(await p.build()).toEqual(['c']);
});

it("does not seal over a hook's write to another table", async () => {
  const p = await built();
  p.write({ 'models/z.sql': `{{ config(post_hook="{% do run_query('update a set n = 5') %}") }} select 1 as n` });
  expect(await p.build()).toEqual(['z']);
  expect(await p.build()).toEqual(['a', 'b']);
});

it.each([
  ['sets things up', ['create schema if not exists audit', 'create or replace macro one() as 1']],
  ['keeps a log', ['create table if not exists log (t timestamp)', 'insert into log values (now())']],
  ['asks the warehouse', ["{% do run_query('select count(*) from information_schema.tables') %}"]],
])('keeps the seal under a run hook that %s', async (_, hooks) => {
  const p = await built();
  p.settings(`on-run-start: ${JSON.stringify(hooks)}\non-run-end: ${JSON.stringify(hooks)}`);
  expect(await tablesRead(p)).toEqual([]);
  expect(await tablesRead(p)).toEqual([]);
});

describe.each(['on-run-start', 'on-run-end'])('%s', (key) => {
  it.each([
    ['a template', "{% do run_query('update a set n = 5') %}"],
    ['a prepared statement', 'prepare p as update a set n = 5; execute p'],
    ['an ALTER', 'alter table a alter n type int using 5'],
    ['an EXPLAIN', 'explain analyze update a set n = 5'],
  ])('does not hide a write by %s behind the seal', async (_, hook) => {
    const p = await built();
    p.settings(`${key}: ${JSON.stringify(hook)}`);
    const withHook = await p.build();
    p.settings('');
    expect([...withHook, ...(await p.build())]).toEqual(['a', 'b']);
    expect(await p.rows('from a')).toEqual([[1]]);
  });
});

it('seals a file that holds an orphan, and keeps the seal through a partial build', async () => {
  const p = await built({ 'models/c.sql': 'select 3 as n' });
  p.remove('models/c.sql');
  fs.utimesSync(fileOf(p), new Date(), new Date());
  expect(await tablesRead(p)).toEqual(['a', 'b', 'c']);
  await p.build('-s', 'a', '--force');
  expect(await tablesRead(p)).toEqual([]);
});
