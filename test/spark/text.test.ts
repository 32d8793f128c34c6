import fc from 'fast-check';
import { expect, it } from 'vitest';
import { SlsbError } from '../../src/diagnostics/index.js';
import { quoteString } from '../../src/sql/index.js';
import { SparkDialect } from '../../src/targets/spark/dialect.js';
import { Redirects } from '../../src/targets/spark/redirects.js';
import { emptyQuery, parseDefinition } from '../../src/targets/spark/sql/definition.js';
import { statementsOf } from '../../src/targets/spark/sql/statement.js';
import { toSparkSql } from '../../src/targets/spark/sql/translate.js';
import { failure, targetAt } from '../targets/harness.js';

it.each([
  [`select "a""b", 'it''s \\d', r'\\d', $$x$$`, "select `a\"b`, 'it\\u0027s \\\\d', r'\\d', 'x'"],
  [
    'select cast(a as varchar), b::text, cast(c as varchar(3))',
    'select cast(a as string), b::string, cast(c as varchar(3))',
  ],
  ['select (select a as text), f(b, text) from t text', 'select (select a as text), f(b, text) from t text'],
  ['create table text (text text, d double precision)', 'create table text (text string, d double)'],
  ['alter table t add column text text', 'alter table t add column text string'],
  ['select `a``b;--\'"` from `T`', 'select `a``b;--\'"` from `T`'],
  ["set a.b = it's", "set a.b = it's"],
])('respells %s', (written, sent) => {
  expect(toSparkSql(written).text).toBe(sent);
});

it('keeps any text inside its string', () => {
  const texts = fc.string({ unit: fc.constantFrom(...'\'\\"`u027-\n$;') });
  const property = fc.property(texts, (text) => {
    const [, body] = /^'((?:[^'\\]|\\\\|\\u0027)*)'$/.exec(toSparkSql(quoteString(text)).text) ?? [];
    expect(body.replace(/\\(\\|u0027)/g, (_, escaped) => (escaped === '\\' ? '\\' : "'"))).toBe(text);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

it.each([
  ['with a as (select 1) insert overwrite table s."T" select * from a', 'rows', ['s', 'T']],
  ["update s.`it's; --` set a = 1", 'rows', ['s', "it's; --"]],
  ['from a insert into t select x', 'rows', ['t']],
  ['with a as (select 1) select * from a', 'read', undefined],
  ["comment on column s.t.c is 'x'", 'note', ['s', 't']],
  ['alter table t add column comment string', 'alter', ['t']],
  ['create or replace temp table t as select 1', 'temporary', ['t']],
  ['drop view if exists v', 'drop', ['v']],
  ["call lake.system.expire_snapshots('s.t')", 'other', undefined],
])('knows what %s touches', (sql, effect, parts) => {
  expect(statementsOf(sql).map((found) => [found.effect, found.subject?.parts])).toEqual([[effect, parts]]);
});

it.each([
  ['select s.`a;b`.x from `S`.`a;b`', 'select `a;b`.x from lake.s.t.branch_1 AS "a;b"'],
  ['insert into `a;b` from `a;b` x', 'insert into lake.s.t.branch_1 from lake.s.t.branch_1 x'],
  ['delete from `a;b` where x', 'delete from lake.s.t.branch_1 AS "a;b" where x'],
  ['insert into S.`a;b`.branch_mine values (1)', 'insert into s.`a;b`.branch_mine values (1)'],
  ['create table S.`a;b` as from `a;b` x', 'create table s.`a;b` as from lake.s.t.branch_1 x'],
])('sends %s to the staged table', (sql, expected) => {
  const settings = { catalog: 'lake', schema: 's' };
  const redirects = new Redirects(settings, new SparkDialect(settings));
  redirects.set({ schema: 's', name: 'a;b' }, 'lake.s.t.branch_1');
  expect(statementsOf(sql).map((statement) => redirects.redirectStatement(statement).text)).toEqual([expected]);
});

it('makes an empty query of a list of columns', () => {
  const { columns } = parseDefinition('(Id decimal(9, 2) not null, `a,b` map<string, array<int>>) using iceberg');
  expect(emptyQuery(columns).text).toBe(
    'SELECT CAST(NULL AS decimal(9, 2)) AS id, CAST(NULL AS map<string, array<int>>) AS `a,b` LIMIT 0',
  );
});

it('reads a URL, and shows no secret of it', async () => {
  expect(targetAt({ url: 'spark://ada:hunter2@[::1]/lake/Shop' }).info).toEqual({
    type: 'spark',
    database: 'lake',
    schema: 'shop',
    display: 'spark://[::1]:10000/lake',
    attributes: { host: '::1', port: 10000, user: 'ada', catalog: 'lake' },
  });
  for (const [url, message] of [
    ['spark://ada:hunter2/x@host/lake', /malformed/],
    ['spark://ada:12?hunter2@host/lake', /malformed/],
    ['spark://host/lake?tokn=hunter2', /unknown option "tokn"/],
    ['spark://host/lake?token=hunter2&method=thrift', /needs the method http/],
    ['spark://host/lake?auth=KERBEROS', /NONE, LDAP or CUSTOM/],
  ] as const) {
    const found = await failure(() => targetAt({ url }));
    expect(found.message).toMatch(message);
    expect(found.message + found.hint).not.toContain('hunter2');
  }
});

it('takes or refuses any URL', () => {
  const addresses = fc.string({ unit: fc.constantFrom(...'ab1:/@?=&%#[]. ') });
  const property = fc.property(addresses, (address) => {
    try {
      expect(targetAt({ url: `spark://${address}` }).info.type).toBe('spark');
    } catch (thrown) {
      expect(thrown).toBeInstanceOf(SlsbError);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
