import { describe, expect, it } from 'vitest';
import { TestProject } from '../support/project.js';
import { duckdbTarget, postgresTarget, type TestTarget } from '../support/targets.js';

const large = 'select g as id, 1 as x from generate_series(1, 12000) s (g)';
const UPDATE = 'update a set x = 2';
const writer = (returns: string, last = '') =>
  `create function f() returns ${returns} language plpgsql as $$ begin ${UPDATE}; ${last} end $$`;

/** A name, what is run before the first build's tables are changed, the write, and what is then built. */
type Case = [string, string, string, string[]];

// biome-ignore format: a case a line
const EVERYWHERE: Case[] = [
  ['a prepared statement', '', `prepare p as ${UPDATE}; execute p`, ['a']],
  ['EXPLAIN ANALYZE', '', `explain analyze ${UPDATE}`, ['a']],
  ['ALTER with USING', '', 'alter table a alter x type integer using x + 1', ['a']],
  ['a write after a rollback', '', `begin; ${UPDATE}; rollback; ${UPDATE}`, ['a']],
  ['a write that was rolled back', '', `begin; ${UPDATE}; rollback`, []],
  ['a write elsewhere', '', 'create table notes as select now() as t from small; insert into notes select now(); analyze', []],
];

// biome-ignore format: a case a line
const POSTGRES: Case[] = [
  ['a view over a view', 'create view v as select * from a', 'create view w as select * from v; update w set x = 2', ['a']],
  ['a block', '', `do $$ begin ${UPDATE}; end $$`, ['a']],
  ['a block that writes to a small table', '', 'do $$ begin update small set x = 2; end $$', ['small']],
  ['a function', writer('void'), 'begin; select f(); commit', ['a']],
  ['a function in a session that was made writable', writer('void'), 'set default_transaction_read_only = off; select f()', ['a']],
  ['a function in a view', `${writer('int', 'return 1;')}; create view v as select f()`, 'begin; select * from v; commit', ['a']],
  ['a function in a default', `${writer('int', 'return 1;')}; create table t (i int, j int default f())`, 'insert into t values (1)', ['a']],
  ['a trigger', `${writer('trigger', 'return new;')}; create table t (i int); create trigger g after insert on t execute function f()`, 'insert into t values (1)', ['a']],
  ['a rule', `create table t (i int); create rule r as on insert to t do also ${UPDATE}`, 'insert into t values (1)', ['a']],
  ['a foreign key', 'create table t as select 1 as i; alter table t add primary key (i); alter table a add foreign key (x) references t on update cascade', 'update t set i = 2', ['a']],
  ['a transaction that only reads', "create function g() returns int language sql as 'select 1'", 'begin read only; select g(); commit', []],
  ['a grant and an index', '', 'grant select on a to public; create index on a (id); alter table a replica identity full', []],
];

const CASES: [TestTarget, Case[]][] = [
  [duckdbTarget, EVERYWHERE],
  [postgresTarget, [...EVERYWHERE, ...POSTGRES]],
];

describe.each(CASES.map(([target, cases]) => ({ target, cases })))('on $target.name', ({ target, cases }) => {
  it.each(cases)('the next build remakes what has changed after %s', async (_, setup, write, remade) => {
    const files = { 'models/a.sql': large, 'models/b.sql': large, 'models/small.sql': 'select 1 as x' };
    const p = new TestProject(files, { target });
    await p.build();
    if (setup) await p.ok('query', setup);
    await p.ok('query', write);
    expect(await p.build()).toEqual(remade);
    expect(await p.rows('select max(x) from a')).toEqual([[1]]);
  });

  it('--append fills columns of other types that hold the values', async () => {
    const row = `1,1.50,2024-01-02,"{""a"": 1}",A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11,2024-01-02 03:04:05,,true`;
    const p = new TestProject({ 'rows.csv': `i,d,day,j,u,t,nothing,b\n${row}\n` }, { target });
    const columns = 'i varchar(3), d float8, day timestamp, j json, u uuid, t timestamptz, nothing date, b varchar';
    await p.ok('query', `create table t (${columns})`);
    await p.ok('query', '--append', 'rows.csv', '--as', 't');
    expect(await p.rows('select i, d, day, nothing, b from t')).toEqual([
      ['1', 1.5, '2024-01-02 00:00:00', null, 'true'],
    ]);
  });

  it.each([
    ['date', '2024-01-02 03:04:05', '2024-01-02 00:00:00'],
    ['float8', '9007199254740993', '9007199254740992'],
    ['float4', '0.123456789', '0.5'],
    ['smallint', '1.5', '2.0'],
    ['boolean', '5', '1'],
    ['integer', '007', '7'],
    ['decimal(9, 1)', '1.25', '1.50'],
    ['timestamp(0)', '2024-01-02 03:04:05.678', '2024-01-02 03:04:05'],
  ])('--append refuses what a column of %s would change, such as %s', async (type, lost, kept) => {
    const p = new TestProject({ 'lost.csv': `v\n${lost}\n`, 'kept.csv': `v\n${kept}\n` }, { target });
    await p.ok('query', `create table t (v ${type})`);
    const { exit, text } = await p.run('query', '--append', 'lost.csv', '--as', 't');
    expect([exit, text]).toEqual([1, expect.stringContaining(lost)]);
    await p.ok('query', '--append', 'kept.csv', '--as', 't');
    expect(await p.rows('select count(*) from t')).toEqual([[1]]);
  });
});
