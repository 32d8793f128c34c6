/** No reader sees a row that failed a test, whichever node the test is on and whatever is selected. */
import { describe, expect, it } from 'vitest';
import { type Files, TestProject } from '../support/project.js';
import { duckdbTarget, postgresTarget } from '../support/targets.js';

const view = (query: string) => `{{ config(materialized='view') }} ${query}`;
const notNull = (model: string) => `models:\n  - name: ${model}\n    columns: [{name: x, tests: [not_null]}]\n`;
const refers = (section: string, child: string, parent: string) =>
  `${section}:\n  - name: ${child}\n    columns:\n      - name: ${parent}_id\n        tests:\n          - relationships: {to: ref('${parent}'), field: id}\n`;

describe.each([duckdbTarget, postgresTarget])('on $name', (target) => {
  async function built(files: Files) {
    const project = new TestProject(files, { target });
    await project.build();
    return project;
  }

  describe('a test on a view', () => {
    const files = {
      'seeds/s.csv': 'id,x\n1,1\n',
      'models/inner_view.sql': view('select * from s'),
      'models/v.sql': view('select * from inner_view'),
      'models/v.yml': notNull('v'),
      'models/beside.sql': 'select count(*) as n from s',
    };
    const bad = { 'seeds/s.csv': 'id,x\n1,1\n2,\n' };

    it.each([[[]], [['-s', 's']], [['--exclude', 'v']], [['--atomic']]])('holds back the table: %j', async (flags) => {
      const p = await built(files);
      p.write(bad);
      expect(await p.fails(1, ...flags)).toContain('not_null_v_x');
      expect(await p.rows('select id, x, n from v, beside')).toEqual([[1, 1, 1]]);
      p.write({ 'seeds/s.csv': 'id,x\n1,1\n2,2\n' });
      await p.build(...flags);
      expect(await p.rows('select max(x) from v')).toEqual([[2]]);
      await p.build();
      expect(await p.build()).toEqual([]);
    });

    it('holds back an edited view under it', async () => {
      const p = await built(files);
      p.write({ 'models/inner_view.sql': view('select id, nullif(x, 1) as x from s') });
      await p.fails(1);
      expect(await p.rows('select x from v')).toEqual([[1]]);
    });

    it.each([[[]], [['-s', 's']]])('guards the table until the view has become a table: %j', async (flags) => {
      const p = await built(files);
      p.write({ ...bad, 'models/v.sql': 'select * from inner_view' });
      await p.fails(1, ...flags);
      expect(await p.rows('select x from v')).toEqual([[1]]);
    });

    it('does not run once it is excluded', async () => {
      const p = await built(files);
      p.write(bad);
      expect(await p.build('-s', 's', '--exclude', 'not_null_v_x')).toEqual(['s']);
    });

    it('guards the table also while the view cannot be rebuilt', async () => {
      const p = await built({
        ...files,
        'models/o.sql': 'select 1 as y',
        'models/v.sql': view('select * from t, o'),
        'models/t.sql': 'select * from s',
      });
      p.write({ ...bad, 'models/o.sql': 'select broken as y' });
      await p.fails(1);
      expect(await p.rows('select x from v')).toEqual([[1]]);
    });
  });

  it('builds nothing from a node whose test stands failed, until that passes or is excluded', async () => {
    const p = await built({ 'models/a.sql': 'select cast(null as int) as x', 'models/m.sql': 'select 1 as y from a' });
    p.write({ 'models/a.yml': notNull('a'), 'models/m.sql': 'select 2 as y from a' });
    await p.fails(1, '-s', 'a');
    for (const _ of [1, 2]) expect(await p.fails(1, '-s', 'm')).toContain('not_null_a_x');
    expect(await p.rows('select y from m')).toEqual([[1]]);
    expect(await p.build('-s', 'm', '--exclude', 'not_null_a_x')).toEqual(['m']);
  });

  describe("a script's later write", () => {
    const script = (value: string) =>
      `create table a as select 1 as x;\ncreate table b as select count(*) as n from a;\ninsert into a values (${value});`;
    const files = {
      'models/a.sql': script('2'),
      'models/a.yml': notNull('a'),
      'models/c.sql': 'select sum(x) as total from a',
    };

    it.each([[[]], [['-s', 'a']], [['-s', 'b']]])('is tested, and published with the table: %j', async (flags) => {
      const p = await built(files);
      expect(await p.rows('select n, total from b, c')).toEqual([[1, 3]]);
      p.write({ 'models/a.sql': script('null') });
      expect(await p.fails(1, '--force', ...flags)).toContain('not_null_a_x');
      expect(await p.rows('select x from a order by x')).toEqual([[1], [2]]);
      p.write({ 'models/a.sql': script('5') });
      await p.build('--force', ...flags);
      expect(await p.rows('select x from a order by x')).toEqual([[1], [5]]);
      await p.build();
      expect(await p.build()).toEqual([]);
    });
  });

  it('each node of a script sees a table as it is at that place in the file', async () => {
    const script = (factor: number) => `create table a as select 1 as x;
      create table other as select 1 as y;
      create table far as select y from other;
      create table early as select ${factor} * count(*) as n from a, far;
      create table b as select 1 as z;
      insert into a values (2);
      create table late as select count(*) as n from a;`;
    const p = await built({ 'models/a.sql': script(1) });
    const counts = 'select early.n as early, late.n as late from early, late';
    expect(await p.rows(counts)).toEqual([[1, 2]]);
    p.write({ 'models/a.sql': script(10) });
    await p.build();
    expect(await p.rows(counts)).toEqual([[10, 2]]);
    expect(await p.build()).toEqual([]);
  });

  describe('a relationships test', () => {
    const files = {
      'seeds/orders.csv': 'id,users_id\n1,1\n',
      'seeds/users.csv': 'id\n1\n',
      'seeds/s.yml': refers('seeds', 'orders', 'users'),
    };
    const counts = 'select (select count(*) from orders) as o, (select count(*) from users) as u';

    it('holds back the child, and lets the parent go', async () => {
      const p = await built(files);
      p.write({ 'seeds/orders.csv': 'id,users_id\n1,1\n2,99\n', 'seeds/users.csv': 'id\n1\n2\n' });
      await p.fails(1);
      expect(await p.rows(counts)).toEqual([[1, 2]]);
      p.write({ 'seeds/users.csv': 'id\n1\n2\n99\n' });
      await p.build();
      expect(await p.rows(counts)).toEqual([[2, 3]]);
    });

    it('never holds back a parent that changes alone', async () => {
      const p = await built(files);
      p.write({ 'seeds/users.csv': 'id\n2\n3\n' });
      await p.fails(1);
      expect(await p.rows(counts)).toEqual([[1, 2]]);
    });

    it('waits for a parent that is made from the child', async () => {
      const { 'seeds/users.csv': _, ...rest } = files;
      const p = await built({ ...rest, 'models/users.sql': 'select users_id as id from orders where users_id < 9' });
      p.write({ 'seeds/orders.csv': 'id,users_id\n1,1\n2,2\n' });
      expect(await p.build()).toEqual(['orders', 'users']);
      p.write({ 'seeds/orders.csv': 'id,users_id\n1,1\n2,2\n3,99\n' });
      for (const flags of [[], ['-s', 'orders']]) {
        await p.fails(1, ...flags);
        expect(await p.rows(counts)).toEqual([[2, 2]]);
      }
    });
  });
});
