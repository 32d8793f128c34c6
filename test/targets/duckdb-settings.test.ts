import { expect, test } from 'vitest';
import { openAt } from './harness.js';

test('settings that one connection changed for all are put back, also once it is closed', async () => {
  const db = await openAt({
    url: 'duckdb://',
    options: { settings: { memory_limit: '1234MB', TimeZone: 'Asia/Tokyo' } },
  });
  await db.rows("set default_order = 'desc'");
  const all = () => db.rows('select name, value from duckdb_settings()');
  const before = await all();
  const session = await db.warehouse.connect();
  const restore = await session.keepSettings?.();
  await session.query(`set default_null_order = 'nulls_first'; reset default_order; pragma threads = 7;
    set memory_limit = '2GB'; set global TimeZone = 'UTC'; set global integer_division = true`);
  await session.close();
  expect(await all()).not.toEqual(before);
  await restore?.();
  expect(await all()).toEqual(before);
});

test('a setting that cannot be put back is named', async () => {
  const db = await openAt({ url: 'duckdb://' });
  const restore = await db.session.keepSettings?.();
  await db.rows('set enable_external_access = false');
  await expect(restore?.()).rejects.toThrow('cannot change it back');
});
