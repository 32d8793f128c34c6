import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readQuery, replaceReads, STANDARD_QUOTING } from '../../src/sql/index.js';
import { oracleReads } from './oracle.js';
import { openShop, source } from './shop.js';

const shop = await openShop();
const namesIn = (sql) =>
  readQuery(sql, STANDARD_QUOTING).relations.map(({ parts }) => parts.map(({ text }) => text).join('.'));
const distinctNames = (sql) => [...new Set(namesIn(sql).map((name) => name.toLowerCase()))].sort();

describe("agrees with DuckDB's parser", () => {
  test.each([
    'select * from A, "b c" x, s.d as y(p, q), db.s."e""f" join g using (id), h',
    "select extract(year from d), substring(x from 2 for 3), trim(both 'x' from y), overlay(a placing b from c) from t",
    'select a is distinct from b, a is not distinct from c, t.from, 1 as from, 2 as join from t',
    'select distinct on (a) b from t where x in (select y from u) and exists (from v) order by a, b',
    'select extract(year from (select max(d) from inner_one)) from t',
    'with a as (select * from a), b as (select * from a, c), c as (from b) select * from c',
    'with recursive r as (select * from r union all select * from r, seed) select * from r',
    'with recursive r(n) as (select 1 union all select n + 1 from r), s as (from r) from s',
    'with recursive r(a, b) using key (a) as (select 1, 2 union select * from r, t) from r',
    'select * from (with x as (select 1) select * from x) q, x',
    '(with x as materialized (from y) from x) union all from x',
    'with x as not materialized (select 1) select * from main.x',
    'from a select x, y where z in (from b)',
    'from a left join b on case when a.x then 1 else 0 end = 1 and f(a, b), c cross join d natural join e',
    'from ((a join b on true) join (c join (from d) e on true) on true), f',
    'from a, lateral (select * from b) c, unnest([1, 2]) with ordinality u(x, n), range((select 1 from d)) r, e',
    'from a asof left join b on a.t >= b.t positional join c semi join d on true anti join e on true',
    'from a pivot (sum(x) for y in (1, 2)) p, b unpivot (v for k in (m, n)), c',
    'pivot a on y in (1, 2) using sum(x), max(z) group by p, q',
    'from (unpivot (from a) on m, n into name k value v), b',
    'with p as (pivot a on y in (1) using sum(x)) from p',
    'table a union all table b',
    'select * from (summarize a), (describe select * from b)',
    'summarize from a',
    'from x: a, y: (from b), c',
    'from values (1, p), (q, 2) v(a, b), t',
    'from a tablesample 10%, b using sample 5',
    'select {"from": 1, b: (select 1 from s)}, [x for x in l], array(select 1 from u) from t window w as (), v as ()',
    'select * exclude (a, b) replace ((select 1 from r) as c) from t group by a, b having x qualify y limit (select 1 from l)',
    "select 'from x', $$ from y $$, E'\\' from z' /* from /* a */ b */ from t -- , u",
    'select x::timestamp with time zone, y from t as set, u as "where", value, data, first',
    'select 1.from t;select 2from"u"',
    'from a at (version => 1), b',
    'select count(*) filter (where x in (table f)) over (partition by a, b) from only t',
  ])('%s', async (sql) => {
    expect(distinctNames(sql)).toEqual(await oracleReads(shop, sql));
  });

  test('on generated queries', async () => {
    const name = fc.constantFrom('a', 'B', '"a"', 'c', 'd', 'value', '"from"');
    const sql = (strings: TemplateStringsArray, ...parts: fc.Arbitrary<string>[]) =>
      fc.tuple(...parts).map((values) => String.raw(strings, ...values));
    const { query } = fc.letrec<Record<string, string>>((tie) => {
      const [query, select, table, joined, value] = ['query', 'select', 'table', 'joined', 'value'].map(tie);
      const oneOf = (...choices) => fc.oneof({ maxDepth: 7, depthIdentifier: 'sql' }, ...choices);
      const recursive = fc.constantFrom('', 'recursive');
      return {
        value: oneOf(
          fc.constantFrom('x', "'from a'", 't.from', 'extract(day from b)', 'f(a, b)', 'trim(from c)'),
          sql`(${query})`,
          sql`(${value} is not distinct from ${name})`,
          sql`case when x in (${query}) then ${value} end`,
          sql`substring(${value} from ${value})`,
        ),
        table: oneOf(
          name,
          sql`s.${name} z`,
          sql`${name} as a(b, c)`,
          sql`(${query}) q`,
          sql`f(${value}) g`,
          sql`(${joined})`,
        ),
        joined: oneOf(
          sql`${table} join ${table} using (a, b)`,
          sql`${table} left join ${table} on ${value}`,
          sql`${joined} cross join /* , e */ ${table}`,
        ),
        select: oneOf(
          sql`from ${table}`,
          sql`select ${value}, ${name} from ${table}, ${joined}, ${table}`,
          sql`from ${joined} select a, ${value} where ${value} group by a, b`,
          sql`table ${name}`,
        ),
        query: oneOf(
          select,
          sql`${select} union all (${query}) order by a, b`,
          sql`with ${recursive} ${name} as (${query}) ${select}`,
          sql`with ${recursive} c as (${select} union ${select}), d(x) as (${query}) ${select} except ${select}`,
        ),
      };
    });
    let compared = 0;
    for (const text of fc.sample(query, { seed: 1, numRuns: Number(process.env.SLSB_TEST_RUNS ?? 400) })) {
      const expected = await oracleReads(shop, text);
      if (!expected) continue;
      compared++;
      expect(distinctNames(text), text).toEqual(expected);
    }
    expect(compared).toBeGreaterThan(350);
  });
});

test.each([
  ['insert into t (a, b) select * from s on conflict (a) do update set a = 1, b = (select 1 from u)', ['s', 'u']],
  ['insert into t as x table s returning a, b', ['s']],
  ['with c as (from s) update t set a = 1, b = 2 from c, u where x returning a, b', ['s', 'u']],
  ['delete from t using a join b using (id), c where id in (from d)', ['a', 'b', 'c', 'd']],
  [
    'merge into t using s on a when matched then update set a = 1, b = 2 when not matched then insert (a) values (1)',
    ['s'],
  ],
  ['with gone as (delete from t using u returning *) select * from gone', ['u']],
  ['create table t (a int references p (id), like q including all) inherits (r, s)', ['p', 'q', 'r', 's']],
  ['create table t partition of p for values from (a) to (b)', ['p']],
  ['(a, b) AS table s', ['s']],
  ['AS pivot s on a using sum(b), max(c)', ['s']],
  ["copy t (a, b) to 'x.csv' (header, delimiter ',')", ['t']],
  ['alter table t add column x int; drop table u; revoke select on t from someone', []],
  ['select * from a for update of a, b', ['a']],
  ['select * from a for timestamp as of x, table(f(1)), rows from (g(), h()), b', ['a', 'b']],
  ['with recursive r as (from s union from r) cycle a, b set x using p, q as (from r) from q', ['s']],
  ["from 'orders' o", ['orders']],
  ['with a as (select 1) select 1; from a', ['a']],
])('reads of %s', (sql, expected) => {
  expect(namesIn(sql)).toEqual(expected);
});

test("a target's rules decide whether a name means a CTE", () => {
  const sql = 'with "Orders" as (select 1) select * from orders';
  const exact = { quoting: STANDARD_QUOTING, fold: (name) => name.toLowerCase(), key: (name) => name };
  expect([readQuery(sql, STANDARD_QUOTING).relations.length, readQuery(sql, exact).relations.length]).toEqual([0, 1]);
});

test('table functions come with their literal arguments', () => {
  const sql = `from Fred('a''b', -1.5, 9007199254740993, x || 'y', ids = ['a', E'\\x41\\n'], t := (1, null), r => {k: true}) f, 'x.csv'`;
  const { tableFunctions, files } = readQuery(sql, STANDARD_QUOTING);
  expect(tableFunctions[0].arguments.map(({ name, value }) => [name, value])).toEqual([
    [undefined, "a'b"],
    [undefined, -1.5],
    [undefined, 9007199254740993n],
    [undefined, undefined],
    ['ids', ['a', 'A\n']],
    ['t', [1, null]],
    ['r', { k: true }],
  ]);
  expect(tableFunctions[0]).toMatchObject({ name: 'fred', start: 5, end: sql.indexOf(' f,'), unaliased: false });
  expect(files.map(({ path }) => path)).toEqual(['x.csv']);
});

test('functions are calls, not keywords, types or lists of columns', () => {
  const sql = `insert into t (a) with c(x) as (values (1)) select Sum(x) filter (where x in (1)) over (), left(s, 1),
    cast(x as decimal(10, 2)), x::varchar(3), s.upper(), "Odd"(1), coalesce(random(), 1)
    from (select 1) q(a), u v(b), range(3) r(c) group by rollup (x)`;
  expect(readQuery(sql, STANDARD_QUOTING).functions).toEqual(['sum', 'left', 'upper', 'odd', 'random', 'range']);
});

test.each([
  ['select CURRENT_DATE', 'current_date'],
  ['select * from t where a = current_user', 'current_user'],
  ['select age(f(a, b))', 'age'],
  ['select age, age(a, b)', undefined],
  ['from t tablesample 1%', 'TABLESAMPLE'],
  ['from t using sample 5', 'USING SAMPLE'],
  ["select 'now'::timestamp", "'now'"],
  ["select cast('Today' as date)", "'Today'"],
  ["from t where d > 'yesterday'", "'yesterday'"],
  ["select coalesce(a, 'now') as ended from t", "'now'"],
  ["select case when a then ' 10:00 Tomorrow ' end", "' 10:00 Tomorrow '"],
  ["select '[yesterday,2030-01-01)'::daterange", "'[yesterday,2030-01-01)'"],
  ["select 'now()' as t union all select d from t", "'now()'"],
  ["select t::date from (select 'today' as t) q", "'today'"],
  ["select f('buy now', 'unknown', '%today%', 'data/today.csv')", undefined],
  ["select 't'::pg_catalog.regclass", 'regclass'],
  ["select 'today' as label, t.current_date, 1 as user from t", undefined],
])('what varies in %s', (sql, expected) => {
  expect(readQuery(sql, STANDARD_QUOTING).volatile).toBe(expected);
});

test('a replaced table keeps its name as an alias', () => {
  const text = source('select a.x from a, a b, c join"a"on true union table a');
  const replacements = readQuery(text, STANDARD_QUOTING).relations.map((read) => ({
    read,
    sql: read.parts[0].text === 'a' ? 'z' : 's.c',
  }));
  expect(replaceReads(text, replacements, STANDARD_QUOTING).text).toBe(
    'select a.x from z AS a, z b, s.c join z AS a on true union table z',
  );
});

test('any text can be read', () => {
  const piece = fc.constantFrom(
    ...`( ) , ; . : ' " $$ a from with recursive as values table join union copy into`.split(' '),
  );
  const property = fc.property(fc.array(piece, { maxLength: 25 }), (pieces) => {
    const sql = pieces.join(' ');
    return readQuery(sql, STANDARD_QUOTING).relations.every(({ start, end }) => start < end && end <= sql.length);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test('nesting has no limit', () => {
  expect(namesIn(`${'select * from ('.repeat(50_000)}from t${')'.repeat(50_000)}`)).toEqual(['t']);
});
