import { describe, expect, it } from 'vitest';
import { type Files, TestProject } from '../support/project.js';
import { having, testTargets } from '../support/targets.js';

describe.each(testTargets.flatMap((target) => having('transactions', target)))(
  'what tests store on $name',
  (target) => {
    const project = (files: Files) => {
      const p = new TestProject({ 'models/m.sql': 'select 1 as id', ...files }, { target });
      return { p, audit: `${p.place.schema ?? 'main'}_dbt_test__audit` };
    };
    const test = (config: string, where = 'id < 0') => `{{ config(${config}) }} select * from m where ${where}`;

    it('keeps the exact failing rows of a table that was not published, and empties them on a pass', async () => {
      const { p, audit } = project({
        'tests/a_warns.sql': test("store_failures=true, severity='warn'"),
        'tests/b_fails.sql': test("store_failures_as='view'"),
        'tests/c_off.sql': test("store_failures=true, store_failures_as='ephemeral'"),
      });
      await p.build();
      const row = `-1 as id, cast(0.1 as float8) + 0.2 as f, 'a''b' || chr(10) as t, '' as e, cast(null as date) as d,
      array['x,y', null, 'NULL'] as l, timestamptz '2024-01-01 00:00:00.123456+02' as z, cast(1.50 as decimal(9, 2)) as n`;
      p.write({ 'models/m.sql': `select ${row}` });
      await p.fails(1);
      expect(await p.rows('select * from m')).toEqual([[1]]);
      for (const name of ['a_warns', 'b_fails'])
        expect(await p.objects(`select * from ${audit}.${name}`)).toEqual(await p.objects(`select ${row}`));

      p.write({ 'models/m.sql': 'select 2 as id, 3 as more' });
      await p.build();
      p.write({ 'models/m.sql': "select 2.5 as id, 'x' as other" });
      expect((await p.ok('build')).text).not.toContain('warning');
      expect(await p.rows(`select other from ${audit}.a_warns union all select other from ${audit}.b_fails`)).toEqual(
        [],
      );
      expect(
        await p.rows(
          `select table_name, table_type from information_schema.tables where table_schema = '${audit}' order by 1`,
        ),
      ).toEqual([
        ['a_warns', 'BASE TABLE'],
        ['b_fails', 'VIEW'],
      ]);
    });

    it('stores with the flag unless config says no, up to the limit, and never over a table of others', async () => {
      const { p, audit } = project({
        'models/m.sql': 'select -1 as id union all select -1',
        'tests/few.sql': test("severity='warn', limit=1, alias='some_rows'"),
        'tests/never.sql': test("severity='warn', store_failures=false"),
      });
      await p.build();
      await p.ok('test', '--store-failures');
      await p.ok('build', '--store-failures');
      expect(await p.rows(`select * from ${audit}.some_rows`)).toEqual([[-1]]);
      expect((await p.run('query', `select * from ${audit}.never`)).exit).toBe(1);

      await p.ok('query', `create table ${audit}.mine as select 7 as x`);
      p.write({ 'tests/mine.sql': test('store_failures=true', 'false') });
      expect(await p.fails(1)).toContain('which slsb did not create');
      expect(await p.rows(`select * from ${audit}.mine`)).toEqual([[7]]);
    });

    it("keeps what a failing test's template wrote, once, but nothing that it did to the new table", async () => {
      const { p } = project({
        'tests/t.sql': `{% if execute %}
        {% do run_query('create table if not exists log (n bigint); insert into log (n) (select sum(id) from m)') %}
        {% do run_query('delete from m where id = 1') %}
        {% endif %} select * from m where id < 0`,
        'models/m.sql': 'select 1 as id union all select 5',
      });
      await p.build();
      await p.ok('query', 'insert into m values (1)');
      p.write({ 'models/m.sql': 'select -4 as id' });
      expect(await p.fails(1)).toContain('is undone together with the new "m"');
      expect(await p.rows('select cast(n as int) from log order by 1')).toEqual([[-4], [6]]);
      expect(await p.rows('select * from m order by 1')).toEqual([[1], [5]]);
    });

    it('holds a table back for a warning under --warn-error', async () => {
      const { p } = project({ 'tests/t.sql': test("severity='warn'") });
      await p.build();
      p.write({ 'models/m.sql': 'select -1 as id' });
      expect((await p.run('--warn-error', 'build')).exit).toBe(1);
      expect(await p.rows('select * from m')).toEqual([[1]]);
      await p.fails(2, '--warn-error', '--exclude', 'tag:none');
    });
  },
);
