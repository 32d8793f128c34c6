import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { positionOf } from '../../src/diagnostics/index.js';
import { parseScript, STANDARD_QUOTING } from '../../src/sql/index.js';
import { compile, describeProblem, openShop, parse, rowsOf, run, source } from './shop.js';

const shop = await openShop();
const first = (sql) => parse(sql).statements[0];
const problems = (sql) => parse(sql).diagnostics.map((one) => describeProblem(one).split('\n')[0]);
const texts = (names) => names.map(({ text }) => text);

describe('directives', () => {
  test('several may share a line', () => {
    const { directives, text } = first(
      '--with a, "b c" --WITH raw.d\n\n--save not-nulls --no-execute --index x,y --index z -- why\nselect 1',
    );
    expect([texts(directives.with), directives.save.text, directives.noExecute, directives.indexes.map(texts)]).toEqual(
      [['a', 'b c', 'raw.d'], 'not-nulls', true, [['x', 'y'], ['z']]],
    );
    expect(positionOf(directives.save.span)).toEqual({ line: 3, column: 8 });
    expect(text.text).toMatch(/^--with a.*-- why\nselect 1$/s);
  });

  test('each belongs to the statement after it', () => {
    const { statements } = parse('--save a\nselect 1;\nselect 2;\n--save c\nselect 3');
    expect(statements.map(({ directives }) => directives.save?.text)).toEqual(['a', undefined, 'c']);
  });

  test('in a loop they may stand after DO and use its variable', () => {
    const { statements } = parse(
      "--with a_<each>\nFOR EACH ('x', 'y') DO\n--save b_<each>\nADD METRIC spend TO a_<each>",
    );
    expect(statements.map(({ directives }) => [directives.save.text, ...texts(directives.with)])).toEqual([
      ['b_x', 'a_x'],
      ['b_y', 'a_y'],
    ]);
    expect(texts(first('--with a_<each>, b\nFOR EACH (1, 2) DO select 1').directives.with)).toEqual([
      'a_1',
      'b',
      'a_2',
    ]);
  });

  test.each(['-- with care', '--lutefisk --save x', '/* --save x */', '--without a', '--with old as (', '---- with'])(
    '%s is a comment',
    (comment) => {
      const { statements, diagnostics } = parse(`${comment}\nselect 1`);
      expect([statements[0].directives, diagnostics]).toEqual([{ with: [], noExecute: false, indexes: [] }, []]);
    },
  );

  test.each([
    ['--wiht a\nselect 1', '1:1 warning: --wiht is not a directive'],
    ['--save a --no_execute\nselect 1', '1:10 warning: --no_execute is not a directive'],
    ['select 1\n--save a\n', '2:1 warning: --save has no effect here'],
    ['select 1;\n--index a', '2:1 warning: --index has no effect here'],
    ['--index(a)\nselect 1', '1:1 warning: --index(a) is not a directive'],
    [
      '--save a_<each>\nFOR EACH (1) DO select 1',
      '1:8 error: a loop over a query gives one node, so its name cannot hold a variable',
    ],
    ['--with\nselect 1', '1:1 error: --with needs a name'],
    ['--with a b\nselect 1', '1:10 error: --with takes names separated by commas'],
    ['--save a --save b\nselect 1', '1:10 error: a statement can have only one --save'],
    ['--no-execute now\nselect 1', '1:14 error: --no-execute takes no name'],
  ])('%j', (sql, problem) => {
    expect(problems(sql)).toEqual([problem]);
  });
});

describe('statements', () => {
  test('CREATE is cut after its name', () => {
    const statement = first('create or replace temp view if not exists s."V" (a) as select x/s from t -- end');
    expect(statement).toMatchObject({
      kind: 'create',
      relationKind: 'view',
      temporary: true,
      orReplace: true,
      plain: false,
    });
    expect([statement.schema.text, statement.name.text, statement.name.quoted]).toEqual(['s', 'V', true]);
    expect([statement.definition.text, statement.query.text]).toEqual([
      '(a) as select sum(x) from t',
      'select sum(x) from t',
    ]);
  });

  test.each([
    ['CREATE/m+v TABLE t AS select 1', true],
    ['CREATE TABLE t/m+t AS select 1', true],
    ['CREATE TABLE t/m (a int)', false],
  ])('%s', (sql, temporary) => {
    expect(first(sql)).toMatchObject({ kind: 'create', temporary, name: { text: 't' } });
  });

  test.each([
    ['ADD METRIC sales.spend s TO customers', 'add_spend'],
    ['CHAIN spend TO "main"."customers" c', 'chain_customers'],
    ['CHAIN spend TO (select 1) b', 'chain_b'],
  ])('%s is named %s', (sql, name) => {
    expect(first(sql).chain.defaultName).toBe(name);
  });

  test.each([
    ['-- why\ninsert or replace into s.t select x/s from u', ['rows s.t']],
    ['with c as (select x/s from u) update only t set a = 1', ['rows t']],
    ['with gone as (delete from t returning *) select * from gone', ['rows t']],
    ['merge into t using u on true when matched then delete', ['rows t']],
    ['truncate table a, b', ['rows a', 'rows b']],
    ["copy t (a) from 'x.csv'", ['rows t']],
    ["copy (from t) to 'x.csv'", []],
    ['alter table if exists t add column x int', ['alter t']],
    ['alter table t rename to u', ['rename t']],
    ['create unique index i on t (a)', ['alter t']],
    ["comment on column s.t.a is 'x'", ['alter s.t']],
    ['grant select on a, b to someone', ['alter a', 'alter b']],
    ['drop view if exists a, "b"', ['drop a', 'drop "b"']],
    ['create materialized view v as select 1', ['create v']],
    ['select 1 into temp t', ['create t']],
    ['create trigger x after insert on t for each row execute function f()', ['alter t']],
  ])('%s writes %j', (sql, expected) => {
    const { writes, text, readOnly } = first(sql);
    expect(writes.map(({ effect, start, end }) => `${effect} ${text.text.slice(start, end)}`)).toEqual(expected);
    expect(readOnly).toBe(false);
  });

  test('what only shows is read-only', () => {
    const statements = ['show tables', 'summarize t', 'explain delete from t', 'explain analyze delete from t'];
    expect(statements.map((sql) => first(sql).readOnly)).toEqual([true, true, true, false]);
  });

  test('every broken statement is reported, and the others are kept', () => {
    const script = "selct 1;\nselect (1;\nselect 2);\ncreate table not-nulls as select 1;\nselect 3;\nselect 'a";
    expect(problems(script)).toEqual([
      '1:1 error: expected a statement, found "selct"',
      '2:8 error: this "(" has no partner',
      '3:9 error: this ")" has no partner',
      `4:14 error: expected the table's name, found "not"`,
      '6:8 error: this string is never closed',
    ]);
    expect(parse(script).statements.map(({ text }) => text.text)).toEqual(['select 3']);
  });

  test('comments inside CREATE and after DO are kept', () => {
    const { comments, query } = first('-- a\nFOR EACH (1) DO -- b\nCREATE TABLE t AS -- c\nselect 1 -- d\n;');
    expect([comments.text, query.text]).toEqual(['-- a\n-- b\n', '-- c\nselect 1 -- d\n']);
  });

  test('without extensions the text is plain SQL', () => {
    const sql = '--save x --wiht\nselect a/c from t';
    const { statements, diagnostics } = parseScript(source(sql), { extensions: false, quoting: STANDARD_QUOTING });
    expect([statements[0].text.text, statements[0].directives.save, statements[0].guards, diagnostics]).toEqual([
      sql,
      undefined,
      [],
      [],
    ]);
  });

  test('expanded SQL maps to the line that the user wrote', () => {
    const { text } = first('FOR EACH (1, 2) DO\nselect <each>,\n  amuont/s,\n  name/s\nfrom t');
    const place = (word) => positionOf(text.spanOf(text.text.lastIndexOf(word)));
    expect([place('amuont'), place('sum')]).toEqual([
      { line: 3, column: 3 },
      { line: 4, column: 3 },
    ]);
  });

  test('any text gives statements or diagnostics', () => {
    const pieces =
      `( ) , ; . = /c /in( +as( /lk_any( a 'x' <each> * --save\n create table metric as columns from joins default
      chain spend to add index for each do with and`.split(' ');
    const start = fc.constantFrom(
      '',
      'select ',
      'create metric m as columns ',
      'chain spend to t ',
      'for each (1) do ',
    );
    const property = fc.property(start, fc.array(fc.constantFrom(...pieces), { maxLength: 12 }), (head, tail) =>
      compile(head + tail.map((piece) => ('/+'.includes(piece[0]) ? piece : ` ${piece}`)).join('')).diagnostics.every(
        ({ span }) => span,
      ),
    );
    fc.assert(property, { seed: 1, numRuns: Number(process.env.SLSB_TEST_RUNS ?? 2000) });
  });
});

describe('limits', () => {
  const items = (count) => Array.from({ length: count }, (_, n) => n).join(', ');

  test.each([
    [`FOR EACH a IN (${items(200)}) DO FOR EACH b IN (${items(200)}) DO select 1`, '40000 times; the limit is 10000'],
    [`FOR EACH (${items(9000)}) DO select '${'x'.repeat(100_000)}'`, 'limit of 32000000 characters'],
    [`${Array.from({ length: 17 }, (_, n) => `FOR EACH v${n} IN (1) DO`).join(' ')} select 1`, 'limit of 16'],
    [`select ${'('.repeat(5000)}x${')/left(1)'.repeat(5000)}`, 'deeper than the limit of 100'],
    [`select x${'/s'.repeat(5000)}`, 'more steps than the limit of 100'],
    [`select x${"/lk_any('a', 'b')".repeat(60)}`, 'limit of 4000000 characters'],
  ])('case %# names its limit', (sql, limit) => {
    expect(problems(sql)).toEqual([expect.stringContaining(limit)]);
  });

  test('a union of more repeats than the database nests still runs', async () => {
    const { text } = first(`FOR EACH (${items(1200)}) DO select <each> as n`);
    expect(await rowsOf(shop, `select count(*) from (${text})`)).toEqual([[1200]]);
  });
});

describe('checks of a chain', () => {
  test('a metric that is grouped by its whole key costs no query', async () => {
    expect((await run(shop, 'ADD METRIC spend TO customers')).checks).toEqual([]);
  });

  test('a metric cannot take a column from the base', async () => {
    const script = 'CREATE METRIC m AS COLUMNS name AS x FROM regions JOINS region_id; ADD METRIC m TO customers';
    await expect(run(shop, script)).rejects.toThrow('"name" not found');
  });
});
