import { expect, test } from 'vitest';
import { STANDARD_QUOTING, selectedNames } from '../../src/sql/index.js';
import { openShop } from './shop.js';

const shop = await openShop();

test.each([
  'select id, o.amount as "Sum", amount * 2 twice, n: 1, case when true then 1 end flag from orders o',
  'with o as (from orders) (select distinct on (id) id, id is distinct from 1 as from from o) union select 1, true',
  'select mode() within group (order by id) as most, sum(1) over w total from orders window w as ();',
])('the names in %s', async (sql) => {
  expect(selectedNames(sql, STANDARD_QUOTING)?.map(({ text }) => text)).toEqual(
    (await shop.runAndReadAll(sql)).columnNames(),
  );
});

test.each([
  'select * from orders',
  'select id, amount + id from orders',
  'select sum(id) over w from orders window w as ()',
  'select id::double precision from orders',
  'select id, id from orders',
  "select columns('a') as x from orders",
  'select 1 as a union by name select 2 as b',
  'from orders',
])('%s does not say its names', (sql) => {
  expect(selectedNames(sql, STANDARD_QUOTING)).toBeUndefined();
});
