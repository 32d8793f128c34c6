/** A build does only the work that a change calls for, by what tables hold, and never less. */
import { describe, expect, it, onTestFinished } from 'vitest';
import { connect } from '../histories/client.js';
import { type Files, jsonLines, TestProject } from '../support/project.js';
import { duckdbTarget, postgresTarget, type TestTarget } from '../support/targets.js';

const view = (query: string) => `{{ config(materialized='view') }} ${query}`;
const load = (name: string, count = 100) =>
  `create table ${name} as select g as id, g % 7 as kind, g * 2 as amount from generate_series(1, ${count}) t(g)`;
const LARGE = 12_000;

/** A built project, and another client of its warehouse. */
async function start(target: TestTarget, files: Files, ...loads: string[]) {
  const p = new TestProject(files, { target });
  const client = await connect(p.place);
  onTestFinished(() => client.close());
  const outside = (...statements: string[]) =>
    client.use(async (query) => {
      for (const statement of statements) await query(statement);
      if (target === postgresTarget) await query('select pg_stat_force_next_flush()');
    });
  const plan = async () =>
    jsonLines((await p.ok('plan', '--json')).stdout).flatMap(({ name, action, certain, reason }) =>
      action === 'skip' ? [] : `${certain ? 'build' : 'maybe'} ${name}: ${reason}`,
    );
  const testsRun = async () =>
    jsonLines((await p.ok('build', '--json')).stdout).flatMap(({ event, status, name }) =>
      event === 'test' && status === 'passed' ? name : [],
    );
  await outside(...loads);
  await p.build();
  return { p, outside, plan, testsRun };
}

const chain = {
  'models/stg.sql': 'select id, kind, amount from raw',
  'models/totals.sql': 'select kind, sum(amount) as amount from stg group by 1',
  'models/kinds.sql': 'select count(distinct kind) as n from stg',
  'models/stg.yml': 'models: [{name: stg, columns: [{name: id, tests: [unique]}, {name: amount, tests: [not_null]}]}]',
};

describe.each([duckdbTarget, postgresTarget])('on $name', (target) => {
  const onDuckDB = target === duckdbTarget;

  describe('an outside table', () => {
    it.each([100, LARGE])('of %i rows counts by what its readers read', async (count) => {
      const files = { ...chain, 'models/ids.sql': 'select max(id) as id from raw where exists (select 1 from raw)' };
      const { p, outside, plan } = await start(target, files, load('raw', count));
      expect(await p.build()).toEqual([]);
      await outside('drop table raw', load('raw', count));
      expect(await p.build()).toEqual([]);
      await outside(
        'create table old as select * from raw order by kind',
        'drop table raw',
        'alter table old rename to raw',
      );
      expect(await p.build()).toEqual([]);
      await outside('alter table raw add column extra int default 5');
      expect(await p.build()).toEqual([]);
      await outside('update raw set amount = 0 where id = 50');
      expect(await plan()).toEqual([
        'build stg: raw: column amount changed',
        'maybe kinds: if input stg changes',
        'maybe totals: if input stg changes',
      ]);
      expect(await p.build()).toEqual(['stg', 'totals']);
      await outside('insert into raw select * from raw where id = 0 union all select 0, 0, 0, 0');
      expect((await plan()).slice(0, 2)).toEqual(['build ids: raw: rows changed', 'build stg: raw: rows changed']);
      expect(await p.build()).toEqual(['ids', 'kinds', 'stg', 'totals']);
      expect(await p.build()).toEqual([]);
    });

    it("is seen through someone's view, and the project's own", async () => {
      const files = {
        'models/v.sql': view('select id, amount from theirs'),
        'models/m.sql': 'select sum(amount) as n from v',
      };
      const theirs = (filter: string) => `create or replace view theirs as select id, amount from raw where ${filter}`;
      const { p, outside } = await start(target, files, load('raw', 3), theirs('kind > 0'));
      expect(await p.build()).toEqual([]);
      await outside('update raw set kind = 0 where id = 1');
      expect(await p.build('-s', 'm')).toEqual(['m']);
      await outside(theirs('kind > 2'));
      await p.build();
      expect(await p.rows('select n from m')).toEqual([[6]]);
      await outside(theirs('random() < 2'));
      await p.build();
      expect(await p.build()).toEqual(['m', 'v']);
    });

    it('that gains a column which hides an outer one is read anew', async () => {
      const files = {
        'models/m.sql': 'select count(*) as n from raw where exists (select 1 from other where kind = 1)',
      };
      const { p, outside } = await start(target, files, load('raw', 3), 'create table other as select 1 as x');
      await outside('alter table other add column kind int default 1');
      await p.build();
      expect(await p.rows('select n from m')).toEqual([[3]]);
    });

    it("that the reader's own hook loads is never taken as unchanged", async () => {
      const hooks = "['delete from raw', 'insert into raw select * from feed']";
      const files = { 'models/m.sql': `{{ config(pre_hook=${hooks}) }} select count(*) as n from raw` };
      const { p, outside } = await start(target, files, load('raw', 3), load('feed', 3));
      await outside('delete from feed where id = 1');
      await p.build();
      expect(await p.rows('select n from m')).toEqual([[2]]);
    });

    it("that another node's hook writes to is read again in the same build", async () => {
      const writer = (id: number) => `{{ config(post_hook='insert into raw values (${id}, 0, 0)') }} select 1 as x`;
      const files = { 'models/w.sql': writer(7), 'models/m.sql': '--with w\nselect max(id) as n from raw' };
      const { p } = await start(target, files, load('raw', 3));
      expect(await p.build()).toEqual([]);
      p.write({ 'models/w.sql': writer(8) });
      expect(await p.build()).toEqual(['m', 'w']);
      expect(await p.rows('select n from m')).toEqual([[8]]);
    });

    it('that changes after its reader ran is not taken for what the reader saw', async () => {
      const hook = "{{ config(post_hook='update raw set amount = 1') }}";
      const files = {
        'models/m.sql': 'select sum(amount) as n from raw',
        'models/w.sql': `${hook} select count(*) as c from m`,
      };
      const { p } = await start(target, files, load('raw', 3));
      expect(await p.build()).toEqual(['m']);
      expect(await p.rows('select n from m')).toEqual([[3]]);
    });

    it('that a run hook writes to is read again', async () => {
      const { p } = await start(target, { 'models/m.sql': 'select count(*) as n from raw' }, load('raw', 3));
      p.settings('on-run-end: ["insert into raw values (0, 0, 0)"]');
      expect(await p.build()).toEqual([]);
      p.settings('');
      expect(await p.build()).toEqual(['m']);
    });

    it('that is appended counts as a new batch if any column differs', async () => {
      const files = { 'models/m.sql': "{{ config(materialized='incremental') }} select kind from raw" };
      const { p, outside } = await start(target, files, load('raw', 3));
      await outside('update raw set id = id + 3');
      expect(await p.build()).toEqual(['m']);
      expect(await p.build()).toEqual([]);
      expect(await p.rows('select count(*) from m')).toEqual([[6]]);
    });

    it('that only a predicate reads is not passed over', async () => {
      const config =
        "materialized='incremental', unique_key='id', incremental_strategy='delete+insert', incremental_predicates=['exists (select 1 from other)']";
      const { p } = await start(
        target,
        { 'models/m.sql': `{{ config(${config}) }} select * from raw` },
        load('raw'),
        load('other'),
      );
      expect(await p.build()).toEqual(['m']);
    });

    it('that a hook exports needs one build', async () => {
      const hook = onDuckDB
        ? "copy (select * from raw) to 'raw.csv'"
        : 'update {{ this }} set x = (select max(id) from raw)';
      const { p, outside } = await start(
        target,
        { 'models/m.sql': `{{ config(post_hook="${hook}") }} select 1 as x` },
        load('raw'),
      );
      expect(await p.build()).toEqual([]);
      await outside('delete from raw where id = 100');
      expect(await p.build()).toEqual(['m']);
    });

    it("counts whole for a hook that copies from it, as does a node's table", async () => {
      const copying = (from: string, query: string) =>
        `{{ config(post_hook=['delete from ' ~ this.name ~ '_copy', 'insert into ' ~ this.name ~ '_copy select sum(amount) from ${from}']) }} ${query}`;
      const files = {
        'models/stg.sql': 'select * from raw',
        'models/m.sql': copying('stg', 'select id from stg'),
        'models/n.sql': copying('raw', 'select id from other'),
      };
      const copies = ['m', 'n'].map((name) => `create table ${name}_copy (x bigint)`);
      const { p, outside } = await start(target, files, load('raw', 3), load('other'), ...copies);
      expect(await p.build()).toEqual([]);
      await outside('update raw set amount = 1');
      await p.build();
      expect(await p.rows('select x from m_copy union all select x from n_copy')).toEqual([[3], [3]]);
    });

    it('can be set to count as changed always', async () => {
      const sources = `sources: [{name: s, schema: "{{ target.schema }}", tables: [{name: raw, config: {always: true}}]}]`;
      const files = {
        'models/s.yml': sources,
        'models/m.sql': 'select id from raw',
        'models/n.sql': 'select id from m',
      };
      const { p, plan } = await start(target, files, load('raw'));
      expect((await plan())[0]).toBe('build m: s.raw always counts as changed');
      expect(await p.build()).toEqual(['m']);
    });

    it.each(['loaded_at_field: id', 'loaded_at_query: "select max(id) from {{ this }}"'])(
      'that cannot be checked follows %s',
      async (signal) => {
        const sources = `sources: [{name: s, schema: "{{ target.schema }}", tables: [{name: shown, ${signal}}]}]`;
        const files = {
          'models/s.yml': sources,
          'models/m.sql': "select count(*) as n from {{ source('s', 'shown') }}",
        };
        const shown = 'create view shown as select * from raw where random() < 2';
        const { p, outside } = await start(target, files, load('raw', 3), shown);
        expect(await p.build()).toEqual([]);
        await outside('insert into raw values (4, 0, 0)');
        expect(await p.build()).toEqual(['m']);
        expect(await p.build()).toEqual([]);
      },
    );

    it('that can be checked is not left to its signal', async () => {
      const sources = `sources: [{name: s, schema: "{{ target.schema }}", loaded_at_field: id, tables: [{name: raw}]}]`;
      const { p, outside } = await start(
        target,
        { 'models/s.yml': sources, 'models/m.sql': 'select * from raw' },
        load('raw'),
      );
      await outside('update raw set amount = 0 where id = 1');
      expect(await p.build()).toEqual(['m']);
    });
  });

  describe('an edit', () => {
    it('of comments and spacing is no change, to a model or a test', async () => {
      const test = 'select * from stg where id<-1';
      const { p, testsRun } = await start(target, { ...chain, 'tests/t.sql': test }, load('raw'));
      p.write({
        'models/stg.sql': '/* a */ select id ,\n kind, amount -- b\nfrom raw',
        'tests/t.sql': 'select * from stg where id < -1 -- c',
      });
      expect(await testsRun()).toEqual([]);
      expect(await p.build()).toEqual([]);
    });

    it('that changes no row, or only an unread column, stops at its table', async () => {
      const { p, testsRun } = await start(target, chain, load('raw'));
      p.write({ 'models/stg.sql': 'select id, kind, amount from raw where id > 0' });
      expect(await p.build('-s', 'stg')).toEqual(['stg']);
      p.write({ 'models/stg.sql': 'select now() as loaded_at, id, kind, amount from raw' });
      expect(await p.build('-s', 'stg')).toEqual(['stg']);
      expect(await p.build()).toEqual(['stg']);
      expect(await testsRun()).toEqual([]);
      p.write({ 'models/stg.sql': 'select id, kind, amount + 1 as amount from raw' });
      expect(await testsRun()).toEqual(['not_null_stg_amount']);
    });

    it('to a large table reaches just the readers of what changed', async () => {
      const big = (kind: string, amount: string, more = '') =>
        `select g as id, ${kind} as kind, ${amount} as amount${more} from generate_series(1, ${LARGE}) t(g)`;
      const { p, outside } = await start(target, { ...chain, 'models/stg.sql': big('g % 7', 'g') });
      const builtAfter = (...parts: [string, string, string?]) => {
        p.write({ 'models/stg.sql': big(...parts) });
        return p.build();
      };
      expect(await builtAfter('g % 7', 'g', ', 1 as extra')).toEqual(['stg']);
      expect(await builtAfter('g % 7', '-g')).toEqual(['stg', 'totals']);
      expect(await builtAfter('g % 7', 'case g when 9000 then 0 else -g end')).toEqual(['stg', 'totals']);
      await outside('update stg set kind = 9 where id = 9000');
      const altered = await builtAfter('case g when 9000 then 9 else g % 7 end', 'case g when 9000 then 0 else -g end');
      expect(altered).toEqual(['kinds', 'stg', 'totals']);
      await outside('update stg set amount = 5 where id = 9000');
      await p.build();
      expect(await p.rows('select amount from stg where id = 9000')).toEqual([[0]]);
    });

    it('passes through views, which stay right', async () => {
      const files = {
        'models/t.sql': 'select 1 as a, 1 as b',
        'models/v.sql': view('select a from t'),
        'models/m.sql': 'select a from v',
      };
      const { p } = await start(target, files);
      p.write({ 'models/t.sql': 'select 1 as a, 2 as b' });
      expect(await p.build()).toEqual(['t']);
      p.write({ 'models/t.sql': 'select 3 as a, 2 as b' });
      expect(await p.build()).toEqual(['m', 't', 'v']);
      p.write({ 'models/v.sql': view('select b as a from t') });
      expect(await p.build()).toEqual(['m', 'v']);
      expect(await p.rows('select a from m')).toEqual([[2]]);
    });

    it("of a hook that writes to a reader's input reaches that reader", async () => {
      const writer = (x: number) => `{{ config(post_hook="update {{ ref('t') }} set x = ${x}") }} select 1 as y`;
      const files = {
        'models/t.sql': 'select 0 as x',
        'models/w.sql': writer(1),
        'models/m.sql': '--with w\nselect x from t',
      };
      const { p } = await start(target, files);
      p.write({ 'models/w.sql': writer(2) });
      await p.build();
      expect(await p.rows('select x from m')).toEqual(await p.rows('select x from t'));
    });

    it('in which two views trade their queries changes their reader', async () => {
      const views = (t: number, u: number) => ({
        'models/t.sql': view(`select ${t} as a`),
        'models/u.sql': view(`select ${u} as a`),
      });
      const { p } = await start(target, { ...views(1, 2), 'models/m.sql': 'select t.a - u.a as x from t, u' });
      p.write(views(2, 1));
      expect(await p.build()).toEqual(['m', 't', 'u']);
    });

    it("that repeats someone's write to the table still reaches its readers", async () => {
      const { p, outside } = await start(target, {
        'models/t.sql': 'select 1 as a',
        'models/m.sql': 'select a from t',
      });
      await outside('update t set a = 2');
      p.write({ 'models/t.sql': 'select 2 as a' });
      expect(await p.build()).toEqual(['m', 't']);
    });
  });

  it("others' writes to a large table are seen", async () => {
    const rows = `select g as id, 0 as x from generate_series(1, ${LARGE}) t(g)`;
    const kept = "{{ config(materialized='incremental', unique_key='id') }}";
    const { p, outside } = await start(target, { 'models/t.sql': rows, 'models/i.sql': `${kept} ${rows}` });
    expect(await p.build()).toEqual([]);
    await outside('update t set x = 1 where id = 11000', 'update i set x = 1 where id = 11000');
    expect(await p.build()).toEqual(['i', 't']);
    expect(await p.build()).toEqual([]);
  });

  /** Each is a table before and after, and a reader that must come out as if it were built anew. */
  const differences = [
    ['(1, 2), (3, 4)', '(1, 4), (3, 2)', 'select sum(a * b) from p'],
    ['(1, 1), (1, 1), (2, 2)', '(3, 3), (3, 3), (2, 2)', 'select sum(a) from p'],
    ["('0'::float8, 1)", "('-0'::float8, 1)", 'select a::text from p'],
    ["(interval '1 day', 1)", "(interval '24 hours', 1)", 'select a::text from p'],
    ['(0::decimal(38, 0), 1)', '(-1::decimal(38, 0), 1)', 'select a from p'],
    ['(0::bigint, 1)', '(4294967297, 1)', 'select a from p'],
    ["('', 1)", '(null::text, 1)', 'select a is null from p'],
    ['(1, 2)', '(2, 1)', 'select a from p where b > 0'],
    ['(1, null::int)', '(null::int, 1)', 'select a from p where b is null or a is null'],
    [
      "(date '2020-01-01', null::date)",
      "(null::date, date '2020-01-01')",
      'select a from p where b is null or a is null',
    ],
    ["('a', 'bc')", "('ab', 'c')", 'select a, b from p'],
    ['(1::int, 1)', '(1::bigint, 1)', `select ${onDuckDB ? 'typeof(a)' : 'pg_typeof(a)::text'} from p`],
    ['(1, 1)', '(1, 2)', 'select p::text from p where a = 1'],
    ['(1, 1)', '(1, 2)', 'select count(*) from p natural join (select 1 as b) q'],
    ['(1, 1)', '(1, 2)', 'select count(*) from p join (select 1 as b) q using (b)'],
    ['(1, 1)', '(1, 2)', 'with s as (select * from p) select count(a) from s where b = 1'],
    ['(1, 1), (2, 2)', '(1, 2), (2, 1)', 'select a from p order by b limit 1'],
    ['(1, 1), (1, 2)', '(1, 1), (1, 1)', 'select count(*) from (select distinct * from p) s'],
    ['(1, 1), (1, 2)', '(1, 1), (1, 1)', 'select count(*) from (select * from p union select * from p) s'],
    ['(1, 1)', '(1, 2)', 'select (select count(*) from p q where q.b = p.a) from p'],
    ['(1, 1)', '(1, 2)', 'select count(*) from p where a in (select b from p)'],
    [
      '(1, 1)',
      '(1, 2)',
      'with recursive r(n) as (select b from p union all select n + 1 from r where n < 3) select count(*) from r',
    ],
    ['(1, 1), (2, 1)', '(1, 1), (2, 2)', 'select max(n) from (select count(*) over (partition by b) as n from p) s'],
    ['(1, 1), (2, 2)', '(2, 2), (1, 1)', 'select a from p limit 1'],
    ['(1, 1), (2, 2)', '(2, 2), (1, 1)', "select string_agg(a::text, '') from p"],
    ['(1, 1), (2, 2)', '(2, 2), (1, 1)', 'select a, row_number() over () from p'],
    ['(1, 1), (2, 1)', '(2, 1), (1, 1)', 'select distinct on (b) a from p'],
    ...(onDuckDB
      ? [
          ['([]::int[], 1)', '(null::int[], 1)', 'select a is null from p'],
          ['([[1], [2]], 1)', '([[1, 2]], 1)', 'select len(a) from p'],
          ["(['NULL'], 1)", '([null::text], 1)', 'select a[1] is null from p'],
          ['(0::hugeint, 1)', '(-1::hugeint, 1)', 'select a from p'],
          ["('a' collate nocase, 1)", "('A' collate nocase, 1)", 'select ascii(a) from p'],
          ["('a', 1)", "('a' collate nocase, 1)", "select a = 'A' from p"],
          [
            '(union_value(m := 1)::union(m int, n int), 1)',
            '(union_value(n := 1)::union(m int, n int), 1)',
            'select a.m from p',
          ],
          ['(1, 1)', '(1, 2)', "select columns('b.*') from p"],
          ['(1, 1)', '(1, 2)', 'select #2 from p'],
          ['(1, 1)', '(1, 2)', 'select list_transform([1], lambda x: x + b)[1] from p'],
          ['(1, [1])', '(1, [1, 2])', 'select count(a) from (select a, unnest(b) from p)'],
          ['(1, 1)', '(1, 2)', 'pivot p on a using sum(b)'],
          ['(1, 1), (2, 2)', '(2, 2), (1, 1)', 'select a, rowid from p'],
        ]
      : [
          ['(1, 1), (2, 2)', '(2, 2), (1, 1)', 'select a, ctid::text as c from p'],
          ['(1.0, 1)', '(1.00, 1)', 'select a::text from p'],
          [`('{"a": 1}'::json, 1)`, `('{"a":1}'::json, 1)`, 'select a::text from p'],
          ["('{1}'::int[], 1)", "('[0:0]={1}'::int[], 1)", 'select a[1] from p'],
          ['(1, 1)', '(1, 2)', 'select a, to_json(p)::text from p'],
        ]),
  ];

  it('no difference that a reader can tell is missed', async () => {
    const filesOf = (side: number) =>
      Object.fromEntries(
        differences.flatMap((one, at) => [
          [`models/p${at}.sql`, `select * from (values ${one[side]}) t(a, b)`],
          [`models/m${at}.sql`, `select * from (${one[2]?.replace(/\bp\b/g, `p${at}`)}) r(x)`],
        ]),
      );
    const { p } = await start(target, filesOf(0));
    p.write(filesOf(1));
    const built = await p.build();
    expect(differences.filter((_, at) => !built.includes(`m${at}`))).toEqual([]);
  });
});

describe('on DuckDB', () => {
  it('strings that its own hash confuses are told apart', async () => {
    const texts =
      "select '2024-01' || chr(a::int) || 'abcdefg' || chr(b::int) as s from range(48, 120) x(a), range(48, 120) y(b)";
    const twins = await new TestProject().rows(
      `select min(s) a, max(s) b from (${texts}) group by hash(s) having a <> b limit 1`,
    );
    const [first, second] = (twins[0] ?? []).map((text) => `select $$${text}$$ as s`);
    const { p } = await start(duckdbTarget, { 'models/p.sql': first ?? '', 'models/m.sql': 'select s from p' });
    p.write({ 'models/p.sql': second ?? '' });
    expect(await p.build()).toEqual(['m', 'p']);
  });

  it('a star that passes a column on unused does not read it', async () => {
    const files = {
      'models/p.sql': 'select 1 as a, 1 as b',
      'models/v.sql': view('select * from p'),
      'models/m.sql':
        'with s as (select * from v), t as (select * from s union all select * from s) select t.a from t join s using (a)',
    };
    const { p } = await start(duckdbTarget, files);
    p.write({ 'models/p.sql': 'select 0 as z, 1 as a, 2 as b', 'models/v.sql': view('select *, 5 as y from p') });
    expect(await p.build()).toEqual(['p', 'v']);
  });

  it('a view that differs only in a long number, or in the side of a join, changes its readers', async () => {
    const joined = (inner: string, outer: string) =>
      view(`select ${outer} as x from p left join (select a, ${inner} as y from p where a = 2) q using (a)`);
    const files = {
      'models/p.sql': 'select 1 as a',
      'models/v.sql': view('select 9007199254740992 + a as x from p'),
      'models/w.sql': joined('coalesce(a, 0)', 'y'),
      'models/m.sql': 'select x from v',
      'models/n.sql': 'select x from w',
    };
    const { p } = await start(duckdbTarget, files);
    p.write({
      'models/v.sql': view('select 9007199254740993 + a as x from p'),
      'models/w.sql': joined('a', 'coalesce(y, 0)'),
    });
    expect(await p.build()).toEqual(['m', 'n', 'v', 'w']);
  });
});

describe('on PostgreSQL', () => {
  const reader = { 'models/m.sql': 'select max(x::text) as x from raw' };

  it('partitions count by their rows', async () => {
    const part = (name: string, x: number) => [
      `create table ${name} (k int, x int)`,
      `insert into ${name} values (1, ${x})`,
    ];
    const attach = (name: string) => `alter table raw attach partition ${name} for values in (1)`;
    const made = ['begin', ...part('a', 1), ...part('b', 2), ...part('c', 2), 'commit'];
    const { p, outside } = await start(
      postgresTarget,
      reader,
      'create table raw (k int, x int) partition by list (k)',
      ...made,
      attach('a'),
    );
    expect(await p.build()).toEqual([]);
    await outside('alter table raw detach partition a', attach('b'));
    expect(await p.build()).toEqual(['m']);
    await outside('alter table raw detach partition b', attach('c'));
    expect(await p.build()).toEqual([]);
  });

  it.each([
    [
      ["create type mood as enum ('a')", "create table raw as select array['a'::mood] as x"],
      ["alter type mood rename value 'a' to 'b'"],
    ],
    [
      ['create table raw as select 1 as k, 1 as x'],
      ['alter table raw drop column x', 'alter table raw add column x int default 2'],
    ],
    [
      ['create table raw as select 1 as x, 2 as y'],
      ['alter table raw rename x to z', 'alter table raw rename y to x', 'alter table raw rename z to y'],
    ],
    [
      ['create table raw (k int, x int generated always as (k) virtual)', 'insert into raw values (1)'],
      ['alter table raw alter x set expression as (k + 1)'],
    ],
    [
      ['create table t as select 1 as x', 'create materialized view raw as select * from t'],
      ['update t set x = 2', 'refresh materialized view raw'],
    ],
  ])('a change that writes no row is seen: %s', async (before, change) => {
    const { p, outside } = await start(postgresTarget, reader, ...before);
    expect(await p.build()).toEqual([]);
    await outside(...change);
    expect(await p.build()).toEqual(['m']);
  });

  it.each([
    'create table raw (x int); alter table raw enable row level security',
    'create table raw (x int); create table child () inherits (raw)',
    'create view raw as select count(*) as x from pg_class',
    'create view raw as select current_date as x',
    "create function f() returns int immutable language plpgsql as 'begin return 1; end'; create view raw as select f() as x",
  ])('what cannot be checked is read at each build: %s', async (made) => {
    const { p } = await start(postgresTarget, reader, made);
    expect(await p.build()).toEqual(['m']);
  });

  it('a row that another client adds while a reader waits, and later deletes, leaves no trace', async () => {
    const gate = "{{ config(pre_hook='lock table gate') }}";
    const files = { 'models/m.sql': `${gate} select count(*) as n from raw` };
    const { p, outside } = await start(postgresTarget, files, load('raw', 3), 'create table gate ()');
    await outside('begin', 'lock table gate');
    const building = p.build('--force');
    const waiting = "select count(*) as n from pg_locks where not granted and relation = 'gate'::regclass";
    await expect.poll(() => p.rows(waiting), { timeout: 20_000 }).toEqual([[1]]);
    await outside('insert into raw values (9, 9, 9)', 'commit');
    await building;
    expect(await p.rows('select n from m')).toEqual([[4]]);
    await outside('delete from raw where id = 9');
    expect(await p.build()).toEqual(['m']);
  });
});
