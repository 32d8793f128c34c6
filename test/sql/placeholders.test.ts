import { expect, test } from 'vitest';
import { fillPlaceholders, placeholdersIn, STANDARD_QUOTING } from '../../src/sql/index.js';

const name = (bare, sql = bare) => ({ sql, bare });
const values = {
  table: name("it's", 'main."it\'s"'),
  indices: [name('id')],
  columns: [name('id'), name('a"b', '"a""b"')],
  from: [name('orders', 'main.orders')],
};
const fill = (hook, more = {}) =>
  fillPlaceholders(hook, { ...values, ...more }, STANDARD_QUOTING).map(({ text }) => text.text);

test.each([
  ['select %columns from %table, %from', 'select id, "a""b" from main."it\'s", main.orders'],
  ["select '%table: %columns', E'%table', $$%table$$", "select 'it''s: id, a\"b', E'it''s', $$it's$$"],
  ['select 1 as "%columns" -- %table', 'select 1 as "id, a""b" -- it\'s'],
  ["select 7 %% 2, '%%table', '100%', '%table%'", "select 7 % 2, '%table', '100%', '%table%'"],
  [
    "select a %table_x, a%columns, (a)%indices, a % b, '%tables'",
    "select a %table_x, a%columns, (a)%indices, a % b, '%tables'",
  ],
  ['create index by_%table on %table(%indices)', 'create index "by_it\'s" on main."it\'s"(id)'],
  ["select '%table is 100% done, 5%'", "select 'it''s is 100% done, 5%'"],
  ['select distinct on (a) %columns', 'select distinct on (a) id, "a""b"'],
  ["select 1 where a like '%table' and b = '%from'", "select 1 where a like '%table' and b = 'orders'"],
  ["select format('%s of %from: 5%%', '%from')", "select format('%s of orders: 5%%', 'orders')"],
  [
    "do $$ begin delete from %from where a like '%from%'; raise notice '%from: %', 1; end $$",
    "do $$ begin delete from orders where a like '%from%'; raise notice 'orders: %', 1; end $$",
  ],
])('%s', (hook, expected) => {
  expect(fill(hook)).toEqual([expected]);
});

test.each([
  "a like '%table%'",
  "a not ilike '%table'",
  "a like '%indices' escape '!'",
  "a like '50!%%' escape '!'",
  "a similar to '%from (x|y)'",
  "a ~~* '%columns'",
  "a like any (array['%table', '%from'])",
  "a like b || lower('%table')",
  "a like case when b and c then '%table' else '%from' end",
  'a like $$%table$$',
  "like_escape(a, '%table', '!')",
  "a in ('%table%', '%from here%')",
  "a = '100%%'",
  "a = format('%s%%', b)",
  "a = strftime(b, '%%')",
  "a = query('select b like ''%table''')",
  'a %columns = b[1]%indices',
  'a = %% b',
])('%s keeps its meaning', (condition) => {
  const hook = `delete from t where ${condition}`;
  expect(fill(hook, { indices: [] })).toEqual([hook]);
});

test('a name cannot end the comment or string that it is put in', () => {
  const table = name('a*/\n$$\\');
  expect(fill("/* %table */ select $$%table$$, E'%table' -- %table", { table })).toEqual([
    "/* a *  / \n$$\\ */ select 'a*/\n$$\\', E'a*/\n$$\\\\' -- a*/ $$\\",
  ]);
});

test('only a statement that uses %indices is skipped when there are none', () => {
  const hook = "create index on t (%indices); -- no %indices\nanalyze t; select '%indices'";
  expect(fill(hook, { indices: [] })).toEqual(['-- no \nanalyze t']);
});

test('a hook may be only a comment', () => {
  const [only] = fillPlaceholders('--drop table %table;', values, STANDARD_QUOTING);
  expect([only.text.text, only.commentOnly]).toEqual(["--drop table it's;", true]);
});

test('a hook tells which placeholders it uses', () => {
  expect([...placeholdersIn("select '%from', '%%columns' from %table", STANDARD_QUOTING)]).toEqual(['from', 'table']);
});
