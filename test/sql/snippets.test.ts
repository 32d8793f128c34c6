import { expect, test } from 'vitest';
import { positionOf } from '../../src/diagnostics/index.js';
import { inlineSnippets, STANDARD_QUOTING } from '../../src/sql/index.js';
import { openShop, rowsOf, source } from './shop.js';

const shop = await openShop();
const snippets = [
  { name: 'cards', query: source("select * from orders where method = 'card'; -- last line", 'cards.sql') },
  { name: 'big', query: source('select * from Cards where amount > 7 -- last line', 'big.sql') },
];
const inline = (sql) => inlineSnippets(source(sql), snippets, undefined, STANDARD_QUOTING).text;

test("snippets come first in the reader's own WITH", () => {
  expect(inline('-- why\nwith t as (select * from big) select id from t')).toBe(`-- why
with cards AS (
select * from orders where method = 'card'
),
big AS (
select * from cards where amount > 7 -- last line
),
t as (select * from big) select id from t`);
});

test.each([
  ['select big.id from big', [[1]]],
  ['(select id from big) union all (select 9)', [[1], [9]]],
  ['((with t as (from big) select id from t))', [[1]]],
  ['with recursive r(n) as (select id from big union all select n + 1 from r where n < 2) from r', [[1], [2]]],
  ['with big as (select big.id + 10 as id from big) select big.id from big', [[11]]],
  ['with cards as (select 7 as id) select cards.id, big.id from cards, big', [[7, 1]]],
  ['with orders as (select 7 as id) select orders.id, big.id from orders, big', [[7, 1]]],
  [
    'with recursive orders(id) as (select 7 union select orders.id from orders) select orders.id, big.id from orders, big',
    [[7, 1]],
  ],
  ['select count(*) from (summarize big)', [[4]]],
])('%s', async (sql, rows) => {
  expect(await rowsOf(shop, inline(sql))).toEqual(rows);
});

test.each([
  ['insert into t (id) select id + 10 from big', [1, 2, 11]],
  ['insert into t (select id + 10 from big)', [1, 2, 11]],
  ['insert into t with x as (from big) select id + 10 from x', [1, 2, 11]],
  ['insert into t values ((select id + 10 from big))', [1, 2, 11]],
  ['with x as (from big) delete from t where id in (select id from x)', [2]],
  ['delete from t using big where big.id = t.id', [2]],
  ['update t set id = amount from big b where b.id = t.id', [2, 10]],
  ['merge into t using big on big.id = t.id when matched then delete', [2]],
  ['create or replace table t as select id from big', [1]],
])('%s', async (sql, ids) => {
  await shop.run(`create or replace table t as select unnest([1, 2]) as id; ${inline(sql)}`);
  expect((await rowsOf(shop, 'from t order by 1')).flat()).toEqual(ids);
});

test.each(['AS select id from big', '(x) AS (with t as (from big) select id from t)'])(
  'the definition %s',
  async (sql) => {
    expect(await rowsOf(shop, `create or replace view v ${inline(sql)}; from v`)).toEqual([[1]]);
  },
);

test('a qualified read reaches the snippet past a CTE of its name', async () => {
  const sql = source('with big as (select 7 as id) select big.id from main.big');
  const inlined = inlineSnippets(sql, snippets, ({ parts }) => parts.at(-1)?.text.toLowerCase(), STANDARD_QUOTING);
  expect(await rowsOf(shop, inlined.text)).toEqual([[1]]);
});

test("a snippet's text still maps to its own file", () => {
  const inlined = inlineSnippets(source('from big'), snippets, undefined, STANDARD_QUOTING);
  const span = inlined.spanOf(inlined.text.indexOf('amount'));
  expect([span.file.path, positionOf(span).column]).toEqual(['big.sql', 27]);
});

test('a long line of snippets is inlined once each', () => {
  const line = Array.from({ length: 10_000 }, (_, n) => ({ name: `s${n + 1}`, query: source(`from s${n}`) }));
  expect(inlineSnippets(source('from s10000'), line, undefined, STANDARD_QUOTING).text.split(' AS (')).toHaveLength(
    10_001,
  );
});
