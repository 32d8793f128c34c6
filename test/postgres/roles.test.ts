import { afterAll, beforeAll, describe, expect, inject, test } from 'vitest';
import { PASSWORD, PostgresServer } from '../support/postgres-server.js';
import { type Files, TestProject } from '../support/project.js';
import { postgresTarget, uniqueName } from '../support/targets.js';
import { openAt } from '../targets/harness.js';

const { port, binaries } = inject('postgres');
const FILES = { 'seeds/s.csv': 'x\n1\n', 'models/m.sql': 'select * from s' };

function projectAt(place: { url: string; schema: string }, files: Files) {
  return new TestProject(files, { target: { ...postgresTarget, create: () => place } });
}

/** A database of its own, since `_slsb` and publications belong to one. Ann and Ben may only connect to it. */
async function company() {
  const [name, ann, ben] = [uniqueName('db'), uniqueName('ann'), uniqueName('ben')];
  const urlOf = (user: string, database = name) => `postgresql://${user}:${PASSWORD}@127.0.0.1:${port}/${database}`;
  const server = await openAt({ url: urlOf('postgres', 'postgres') }, { access: 'write' });
  await server.rows(`create database ${name}`);
  const { rows: admin } = await openAt({ url: urlOf('postgres') }, { access: 'write' });
  for (const role of [ann, ben]) await admin(`create user ${role} password '${PASSWORD}'`);
  return {
    name,
    ann,
    ben,
    admin,
    project: (user: string, schema: string, files: Files = FILES) => projectAt({ url: urlOf(user), schema }, files),
    states: async () =>
      (
        await admin("select schemaname || '.' || tablename from pg_tables where tablename ~ 'state_' order by 1")
      ).flat(),
  };
}

const grantsIn = (text: string) => /ask for: (.*)/.exec(text)?.[1] ?? '';

describe('the state', () => {
  test('of a role that owns only its schema is kept there, and found again with more rights', async () => {
    const { name, ann, admin, project, states } = await company();
    await admin(`create schema a authorization ${ann}`);
    const p = project(ann, 'a');
    expect(await p.build()).toEqual(['m', 's']);
    await admin(`grant create on database ${name} to ${ann}`);
    expect(await p.build()).toEqual([]);
    expect(await project('postgres', 'a').build()).toEqual([]);
    await p.ok('prune', '--yes');
    expect(await states()).toEqual(['a._slsb_state_a']);

    await admin('create schema _slsb; create table _slsb.state_a (like a._slsb_state_a)');
    expect(await p.fails(2)).toContain('two build states');
  });

  test('is found again with fewer rights, and never started anew', async () => {
    const { name, ann, admin, project, states } = await company();
    await admin(`grant create on database ${name} to ${ann}`);
    const p = project(ann, 'a');
    await p.build();
    await admin(`revoke create on database ${name} from ${ann}; alter schema _slsb owner to postgres`);
    await admin(grantsIn(await p.fails(1)));
    expect(await p.build()).toEqual([]);
    expect(await states()).toEqual(['_slsb.state_a']);
  });

  test('of two roles in two schemas needs no grant', async () => {
    const { name, ann, ben, admin, project, states } = await company();
    await admin(`grant create on database ${name} to ${ann}, ${ben}`);
    const projects = [project(ann, 'a'), project(ben, 'b')];
    await Promise.all(projects.map((p) => p.build()));
    for (const p of projects) {
      p.write({ 'seeds/s.csv': 'x\n2\n' });
      expect(await p.build()).toEqual(['m', 's']);
      expect(await p.rows('select * from m')).toEqual([[2]]);
    }
    expect(await states()).toHaveLength(2);
  });

  test('of two roles in one schema is shared, with the grants that the error names', async () => {
    const { name, ann, ben, admin, project, states } = await company();
    await admin(`grant create on database ${name} to ${ann}; create schema a; grant all on schema a to ${ann}, ${ben}`);
    await project(ann, 'a').build();
    const second = project(ben, 'a', { 'models/other.sql': 'select 1 as x' });
    expect(await second.fails(1)).toContain(`may not read the build state in _slsb.state_a, which belongs to "${ann}"`);
    await admin(`grant usage on schema _slsb to ${ben}; grant select on _slsb.state_a to ${ben}`);
    const refused = await second.fails(1);
    expect(refused).toContain('may not write');
    await admin(grantsIn(refused));
    expect(await second.build()).toEqual(['other']);
    expect(await states()).toEqual(['_slsb.state_a']);
  });

  test('without a replica identity is compacted and pruned under a publication of all tables', async () => {
    const { admin, project } = await company();
    const p = project('postgres', 'a');
    await p.build();
    const asReleased = 'alter table _slsb.state_a replica identity default';
    await admin(`${asReleased}; create publication everything for all tables;
      insert into _slsb.state_a select 0, 'format', '', '1' from generate_series(1, 500)`);
    await p.build();
    expect(await admin('select count(*)::int from _slsb.state_a where seq = 0')).toEqual([[0]]);
    await admin(asReleased);
    p.remove('models/m.sql');
    await p.ok('prune', '--yes');
    expect(await admin('select name from _slsb.state_a where name like \'%"m"%\'')).toEqual([]);
  });
});

test('a source function says which rights it needs', async () => {
  const { ann, admin, project } = await company();
  await admin(`create schema a authorization ${ann}`);
  const p = project(ann, 'a', {
    'models/m.sql': 'select * from one()',
    'one.mjs': 'export default { fetch: () => [{ x: 1 }] };',
  });
  p.settings('source_functions: { one: { module: one.mjs } }\n');
  expect(await p.fails(1)).toContain('the rows of source functions');
  await admin('create schema _slsb');
  const refused = await p.fails(1);
  expect(refused).toContain('the rows of source functions');
  await admin(grantsIn(refused));
  await p.build();
  expect(await p.rows('select * from m')).toEqual([[1]]);
});

test('a published incremental model is told of the hook that it needs', async () => {
  const { admin, project } = await company();
  await admin('create publication everything for all tables');
  const model = (more: string) =>
    `{{ config(materialized='incremental', unique_key='x'${more}) }} select x, 1 as y from s`;
  const hook = ", post_hook='alter table {{ this }} replica identity full'";
  const p = project('postgres', 'a', { ...FILES, 'models/m.sql': model(''), 'models/n.sql': model(hook) });
  await p.build();
  p.write({ 'seeds/s.csv': 'x\n1\n2\n' });
  expect(await p.fails(1)).toContain('REPLICA IDENTITY FULL');
  expect(await p.rows('select x from n order by 1')).toEqual([[1], [2]]);
});

describe("a role's own settings", () => {
  const seven = (schema: string, value: number) => `create schema ${schema}; grant usage on schema ${schema} to public;
    create function ${schema}.seven() returns int immutable language sql as 'select ${value}'`;

  test("put its search path behind the target's schema, and rebuild when they change", async () => {
    const { name, ann, admin, project } = await company();
    await admin(`grant create on database ${name} to ${ann}; ${seven('"My, tools"', 7)}; ${seven(ann, 8)}`);
    await admin(
      `create table "My, tools".s as select 0 as x; alter role ${ann} set search_path = "My, tools", "$user"`,
    );
    const p = project(ann, 'a', { ...FILES, 'models/m.sql': 'select x + seven() as x from s' });
    await p.build();
    expect(await p.rows('select x, seven() from m')).toEqual([[8, 7]]);
    p.write({ 'seeds/s.csv': 'x\n2\n' });
    await p.build('--atomic');
    expect(await p.rows('select * from m')).toEqual([[9]]);
    expect(await p.build()).toEqual([]);
    await admin(`alter role ${ann} reset search_path`);
    await p.build();
    expect(await p.rows('select * from m')).toEqual([[10]]);
  });

  test('leave the fingerprints alone while they are the default', async () => {
    const { target } = await openAt({ url: inject('postgres').url, schema: 'a' }, { access: 'read' });
    expect(target.resultSettings).toEqual(['search_path=a,public']);
  });

  test('give way to the search_path option', async () => {
    const place = { url: inject('postgres').url, schema: 'a', env: { PGOPTIONS: '-c search_path=Tool-Box,b' } };
    const pathAt = async (more = {}) =>
      (await openAt({ ...place, ...more }, { access: 'read' })).rows('show search_path');
    expect(await pathAt()).toEqual([['a, "tool-box", b, public']]);
    expect(await pathAt({ options: { search_path: 'c' } })).toEqual([['a, c']]);
  });

  test('rebuild when the time zone changes, wherever it is set', async () => {
    const { name, ann, admin, project } = await company();
    await admin(`grant create on database ${name} to ${ann}`);
    const p = project(ann, 'a', {
      'models/m.sql': "select extract(hour from timestamptz '2020-01-01 00:00Z')::int as h",
    });
    const hour = async () => (await p.build()).length > 0 && (await p.rows('select * from m'))[0][0];
    expect(await hour()).toBe(0);
    await admin(`alter role ${ann} set timezone = 'Europe/Berlin'`);
    expect(await hour()).toBe(1);
    p.env.PGOPTIONS = '-c timezone=Europe/Athens';
    expect(await hour()).toBe(2);
    p.env.PGTZ = 'Asia/Tokyo';
    expect([await hour(), await hour()]).toEqual([9, false]);
  });
});

describe('on a server with few locks', () => {
  let server: PostgresServer;
  beforeAll(async () => {
    const settings = { max_locks_per_transaction: '10', max_connections: '10', autovacuum_worker_slots: '3' };
    server = await PostgresServer.start({ binaries, settings });
  });
  afterAll(() => server.stop());

  test('--atomic names the setting, and publishes nothing', async () => {
    const models = Array.from({ length: 600 }, (_, at) => [`models/m${at}.sql`, "select 'a'::text as x"]);
    const p = projectAt({ url: server.url, schema: 'a' }, Object.fromEntries(models));
    expect(await p.fails(1, '--atomic')).toMatch(/--atomic.*max_locks_per_transaction/);
    expect(await p.rows("select tablename from pg_tables where schemaname = 'a'")).toEqual([]);
  });
});
