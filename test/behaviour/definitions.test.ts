import { describe, expect, it } from 'vitest';
import { type Files, jsonLines, TestProject } from '../support/project.js';
import { duckdbTarget, postgresTarget, type TestTarget, uniqueName } from '../support/targets.js';

const VIEW = "{{ config(materialized='view') }} ";
const hooked = (hook: string, query = 'select 1 as id union all select 2') =>
  `{{ config(post_hook=${JSON.stringify(hook)}) }} ${query}`;
const models = (queries: Record<string, string>): Files =>
  Object.fromEntries(Object.entries(queries).map(([name, query]) => [`models/${name}.sql`, query]));

/** Runs `setup` in the project's schema, and then builds these models. */
async function built(target: TestTarget, setup: string, queries: Record<string, string>, more: Files = {}) {
  const p = new TestProject({ 'models/plain.sql': 'select abs(-1) as x' }, { target });
  await p.build();
  if (setup) await p.ok('query', setup);
  p.write({ ...models(queries), ...more });
  await p.build();
  return p;
}

describe.each([duckdbTarget, postgresTarget])('definitions on $name', (target) => {
  it('follows an enum, also in a seed and in a view', async () => {
    const p = await built(
      target,
      "create type mood as enum ('sad', 'glad')",
      {
        m: "select cast(max(cast(x as mood)) as text) as top from (values ('sad'), ('glad')) t(x)",
        v: `${VIEW}select cast(enum_last(null::mood) as text) as top`,
      },
      { 'seeds/s.csv': 'x\nsad\n', 'seeds/s.yml': 'seeds: [{name: s, config: {column_types: {x: mood}}}]' },
    );
    expect(await p.build('--exclude', 'v')).toEqual([]);
    await p.ok('query', "drop view v; drop table s; drop type mood; create type mood as enum ('glad', 'sad')");
    expect(await p.build()).toEqual(['m', 's', 'v']);
    expect(await p.rows('select * from m')).toEqual([['sad']]);
  });

  it('never skips a node whose hook asks the warehouse', async () => {
    const hook =
      "delete from {{ this }} where id = {{ run_query('select max(id) from erased').rows[0][0] if execute else 0 }}";
    const p = await built(target, 'create table erased as select 0 as id', { m: hooked(hook) });
    await p.ok('query', 'insert into erased values (1)');
    await p.build();
    expect(await p.rows('select * from m')).toEqual([[2]]);
  });

  it('sees what a hook does behind execute, without running it', async () => {
    const behind = (statement: string) => hooked(`{% if execute %}{% do run_query("${statement}") %}{% endif %}`);
    const p = await built(target, 'create table erased as select 0 as id; create table log (n int)', {
      m: behind('delete from m where id in (select id from erased)'),
      logs: behind('insert into log values (1)'),
    });
    await p.ok('query', 'insert into erased values (1)');
    expect(await p.build()).toEqual(['m']);
    expect(await p.rows('select * from m cross join log')).toEqual([[2, 1]]);
  });

  it('skips a node whose hooks only log, index and comment', async () => {
    const hook =
      "insert into log values (now()); create index on_id on {{ this }} (id); comment on table {{ this }} is 'x'";
    const p = await built(target, 'create table log (t timestamptz)', { m: hooked(hook) });
    expect(await p.build()).toEqual([]);
  });

  it('keeps snippets apart whose names differ only after 63 bytes', async () => {
    const [a, b] = ['a', 'b'].map((end) => `${'long_'.repeat(13)}${end}`);
    const snippet = "{{ config(materialized='ephemeral') }} ";
    const p = await built(target, '', {
      [a]: `${snippet}select 1 as x`,
      [b]: `${snippet}select 2 as y`,
      joined: `select x, y from {{ ref('${a}') }} cross join {{ ref('${b}') }}`,
      stacked: `select * from ${a} union all select * from ${b}`,
    });
    expect(await p.rows('select * from joined')).toEqual([[1, 2]]);
    expect(await p.rows('select * from stacked order by 1')).toEqual([[1], [2]]);
  });
});

describe('definitions on DuckDB', () => {
  it('notices a macro that hides a built-in function, and its end', async () => {
    const p = await built(duckdbTarget, '', { m: 'select round(1.5) as x', sum: 'select 2 + 3 as x' });
    await p.ok('query', 'create macro round(x) as 7');
    expect(await p.build()).toEqual(['m']);
    await p.ok('query', 'create or replace macro round(x) as 8');
    await p.build();
    expect(await p.rows('from m')).toEqual([[8]]);
    await p.ok('query', 'drop macro round; create macro "+"(a, b) as a * b');
    await p.build();
    expect(await p.rows('select m.x::int, sum.x as y from m, sum')).toEqual([[2, 6]]);
  });

  it('notices one in another schema, and one that hides a table function', async () => {
    const p = await built(duckdbTarget, 'create schema tools; create macro tools.upper(x) as 1', {
      m: "select tools.upper('a') as x",
    });
    expect(await p.build()).toEqual(['m']);
    p.write(models({ m: 'from range(1)' }));
    await p.build();
    await p.ok('query', 'create macro range(n) as table select 9 as range');
    await p.build();
    expect(await p.rows('from m')).toEqual([[9]]);
  });

  it('never skips what names a table in an argument, or runs CALL', async () => {
    const p = await built(duckdbTarget, 'create table t as select 1 as x', {
      a: "from query_table('t')",
      b: "from query('from t')",
      c: 'from histogram(t, x)',
      d: hooked('call pragma_version()'),
      e: 'select histogram(x) as h from (values (1)) v(x)',
    });
    expect(await p.build()).toEqual(['a', 'b', 'c', 'd']);
  });
});

describe('definitions on PostgreSQL', () => {
  const sqlFunction = (name: string, body: string) =>
    `create or replace function ${name}(x int) returns int immutable language sql ${body}`;

  it('follows a function through what it calls, its defaults, an operator and a domain', async () => {
    const rate = (value: number) =>
      `create or replace function rate(r int default ${value}) returns int immutable language sql as 'select r'`;
    const p = await built(
      postgresTarget,
      `${rate(2)}; ${sqlFunction('vat', 'return (x * rate())')}; ${sqlFunction('atomic_vat', 'begin atomic select vat(x); end')};
      create operator ## (rightarg = int, function = vat); create domain small as int check (value < vat(10))`,
      { a: 'select vat(10) as x', b: 'select ## 10 as x', c: 'select 1::small as x', d: 'select atomic_vat(10) as x' },
    );
    expect(await p.build()).toEqual([]);
    await p.ok('query', rate(3));
    const plan = jsonLines((await p.ok('plan', '--json')).stdout);
    expect(plan.find(({ name }) => name === 'a').reason).toBe('the function rate() changed');
    expect(await p.build()).toEqual(['a', 'b', 'c', 'd']);
    expect(await p.rows('select x from a union select x from b union select x from d')).toEqual([[30]]);
    expect(await p.build()).toEqual([]);
  });

  it('follows a function in another schema, and one behind a view that is not selected', async () => {
    const tools = uniqueName('tools');
    const p = await built(postgresTarget, `create schema ${tools}; ${sqlFunction(`${tools}.abs`, 'return 1')}`, {
      v: `${VIEW}select ${tools}.abs(5) as x`,
      m: 'select * from v',
    });
    await p.ok('query', sqlFunction(`${tools}.abs`, 'return 2'));
    expect(await p.build('--exclude', 'v')).toEqual(['m']);
    expect(await p.rows('select * from m')).toEqual([[2]]);
  });

  it('does not take IMMUTABLE for proof', async () => {
    const p = await built(
      postgresTarget,
      `create table rates as select 2 as r; ${sqlFunction('reads', "as 'select r from rates'")};
      ${sqlFunction('rolls', "as 'select (random() * x)::int'")};
      create function hidden() returns int immutable language plpgsql as 'begin return 1; end'`,
      { a: 'select reads(1) as x', b: 'select rolls(1) as x', c: 'select hidden() as x' },
    );
    expect(await p.build()).toEqual(['a', 'b', 'c']);
  });

  it('does not trust a function that a hook of the same build defines', async () => {
    const maker = (value: number) => models({ maker: hooked(sqlFunction('made', `return ${value}`)) });
    const p = await built(postgresTarget, '', { m: '--with maker\nselect made(0) as x' }, maker(1));
    p.write({ 'models/m.sql': 'select made(0) as x' });
    await p.build();
    expect(await p.build()).toEqual(['m']);
  });

  it('never skips a node whose hook or script runs code out of sight', async () => {
    const p = await built(
      postgresTarget,
      `create table base (id int); create view shown as select * from base;
      create procedure tidy() language sql as 'select 1'; create function mask() returns int language sql as 'select 1'`,
      {
        a: hooked('do $$ begin null; end $$'),
        b: hooked('call tidy()'),
        c: hooked('select mask()'),
        d: hooked('delete from shown'),
        e: 'create table e as select 1 as x; do $$ begin null; end $$',
        f: hooked('delete from base; select now()'),
      },
    );
    expect(await p.build()).toEqual(['a', 'b', 'c', 'd', 'e']);
  });

  it('never skips what asks the catalog or the clock through a string', async () => {
    const p = await built(postgresTarget, 'create table t as select 1 as x', {
      a: "select 't'::regclass::oid as x",
      b: "select query_to_xml('select * from t', true, true, '')::text as x",
      c: `select (jsonb_populate_record(null::t, '{}')).*`,
      d: "select coalesce(null::timestamptz, 'now') as x",
      e: "select '{today}'::date[] as x",
      f: "select 'today' as label, '{}'::jsonb as x",
    });
    expect(await p.build()).toEqual(['a', 'b', 'c', 'd', 'e']);
  });

  it('never skips the reader of a table whose policies bind the role', async () => {
    const role = uniqueName('role');
    const p = new TestProject(models({ t: 'select 1 as x union all select 2', m: 'select sum(x) as s from t' }), {
      target: postgresTarget,
    });
    await p.ok('query', `create role ${role} superuser`);
    p.write({ 'slsb.yml': `targets:\n  dev: ${JSON.stringify({ ...p.place, options: { role } })}\n` });
    await p.ok(
      'query',
      `do $$ begin execute format('grant create on database %I to ${role}', current_database()); end $$`,
    );
    await p.build();
    await p.ok(
      'query',
      `alter table t enable row level security, force row level security; create policy p on t using (x = 1);
      grant all on schema _slsb, ${p.place.schema} to ${role}; alter role ${role} nosuperuser`,
    );
    await p.build('-s', 'm');
    await p.ok('query', 'alter policy p on t using (x = 2)');
    expect(await p.build('-s', 'm')).toContain('m');
    expect(await p.rows('select * from m')).toEqual([[2]]);
  });
});
