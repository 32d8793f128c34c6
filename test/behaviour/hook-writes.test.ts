/** Tests also guard the rows that change in ways which the graph does not show. */
import { describe, expect, it } from 'vitest';
import { type Files, TestProject } from '../support/project.js';
import { duckdbTarget, postgresTarget } from '../support/targets.js';

const view = (query: string) => `{{ config(materialized='view') }} ${query}`;
const hooked = (hook: unknown, query = 'select * from s') => `{{ config(post_hook=${JSON.stringify(hook)}) }} ${query}`;
const notNull = (model: string) => ({
  [`models/${model}.yml`]: `models:\n  - name: ${model}\n    columns: [{name: x, tests: [not_null]}]\n`,
});
const good = { 'seeds/s.csv': 'id,x\n1,1\n' };
const bad = { 'seeds/s.csv': 'id,x\n1,1\n2,\n' };
const nulls = (table: string) => `select count(*) as n from ${table} where x is null`;

describe.each([duckdbTarget, postgresTarget])('on $name', (target) => {
  async function built(files: Files, ...flags: string[]) {
    const project = new TestProject({ ...good, ...files }, { target });
    await project.build(...flags);
    return project;
  }

  describe("a hook's write to another model", () => {
    const log = { 'models/log.sql': 'select 0 as id, 0 as x' };
    const insert = 'insert into log select * from {{ this }}';

    it.each([
      ["insert into {{ ref('log') }} select * from {{ this }}", 'log', []],
      [insert, 'shown', ['-s', '+m']],
      ...(target === postgresTarget ? [['call copy_rows()', 'log', ['--atomic']] as const] : []),
    ] as const)('is held back by its tests: %s', async (hook, tested, flags) => {
      const p = await built({ ...log, 'models/shown.sql': view('select * from log'), ...notNull(tested) });
      if (hook.startsWith('call'))
        await p.ok('query', "create procedure copy_rows() language sql as 'insert into shown select * from s'");
      p.write({ ...bad, 'models/m.sql': hooked(hook) });
      expect(await p.fails(1, ...flags)).toContain('a hook of "m" writes to "log"');
      expect(await p.rows(nulls('log'))).toEqual([[0]]);
      await p.build(...flags, '--exclude', `not_null_${tested}_x`);
      expect(await p.rows(nulls('log'))).toEqual([[1]]);
    });

    it('ties no models together where all write to one log', async () => {
      const p = await built({ ...log, ...notNull('log') });
      p.write({ 'models/a.sql': hooked(insert), 'models/b.sql': hooked(insert, 'select 7 as id, null::int as x') });
      await p.fails(1);
      expect(await p.rows('select id from log order by id')).toEqual([[0], [1]]);
    });
  });

  it('a hook outside the transaction that spoils its table fails the build, and blocks readers', async () => {
    const hook = { sql: 'update {{ this }} set x = null where id = 2', transaction: false };
    const p = await built({ 'models/m.sql': hooked(hook), ...notNull('m'), 'models/r.sql': 'select * from m' });
    p.write({ 'seeds/s.csv': 'id,x\n1,1\n2,2\n' });
    expect(await p.fails(1)).toContain('transaction: false');
    await p.fails(1, '-s', 'r');
    expect(await p.rows('select id from r')).toEqual([[1]]);
  });

  describe('a view that moves to another table', () => {
    const files = { 'models/v.sql': view('select * from s'), ...notNull('v') };

    it('guards the old one until it is rebuilt', async () => {
      const p = await built(files);
      p.write({ ...bad, 'seeds/t.csv': 'id,x\n1,\n', 'models/v.sql': view('select * from t') });
      for (const flags of [[], [], ['-s', 's']]) {
        expect(await p.fails(1, ...flags)).toContain('the published view "v" still reads "s"');
        expect(await p.rows(nulls('v'))).toEqual([[0]]);
      }
      p.write({ 'seeds/t.csv': 'id,x\n1,5\n' });
      expect(await p.build()).toEqual(['s', 't', 'v']);
    });

    it('guards a table that it read through an ephemeral model', async () => {
      const p = await built({
        ...files,
        'models/e.sql': "{{ config(materialized='ephemeral') }} select * from s",
        'models/v.sql': view('select * from e'),
      });
      p.write({ ...bad, 'models/e.sql': 'select broken from s' });
      for (const flags of [[], ['-s', 's']]) {
        await p.fails(1, ...flags);
        expect(await p.rows(nulls('v'))).toEqual([[0]]);
      }
      p.write({ 'models/e.sql': 'select * from s where x is not null' });
      expect(await p.build()).toEqual(['e', 's', 'v']);
    });

    it('can move to a table that is made from the old one', async () => {
      const p = await built(files);
      p.write({ ...bad, 'models/clean.sql': 'select * from s', 'models/v.sql': view('select * from clean') });
      await p.fails(1);
      expect(await p.rows(nulls('v'))).toEqual([[0]]);
      p.write({ 'models/clean.sql': 'select * from s where x is not null' });
      expect(await p.build()).toEqual(['clean', 's', 'v']);
    });
  });

  it('an incremental model goes on for as long as its hook changes its rows', async () => {
    const hook = 'delete from {{ this }} where id = (select min(id) from {{ this }})';
    const p = await built({
      'seeds/s.csv': 'id\n1\n2\n3\n',
      'models/m.sql': `{{ config(materialized='incremental', post_hook='${hook}') }}
        select * from s {% if is_incremental() %} where false {% endif %}`,
      'models/once.sql': `{{ config(materialized='incremental', post_hook='${hook}') }} select * from s`,
    });
    for (const _ of [2, 3, 4]) expect(await p.build()).toEqual(['m']);
    expect(await p.rows('select * from m')).toEqual([]);
    expect(await p.build()).toEqual([]);
  });

  it('%indices gives an expression as SQL, and a name as a name', async () => {
    const indexes = "[{'columns': ['lower(v)', 'id desc']}, {'columns': ['id', 'a-b']}]";
    const hook = 'create table seen as select concat(%indices) as c from %table';
    const p = await built({
      'models/m.sql': `{{ config(indexes=${indexes}, post_hook='${hook}') }} select 1 as id, 'V' as v, 2 as "a-b"`,
    });
    expect(await p.rows('select c from seen')).toEqual([['v12']]);
  });

  it('the view that a model left when it became ephemeral holds up no change of type', async () => {
    const p = await built({
      'models/t.sql': 'select 1 as x',
      'models/i.sql': "{{ config(materialized='incremental') }} select * from t",
      'models/v.sql': view('select t.x + i.x as x from t, i'),
    });
    p.write({
      'models/t.sql': "select 'one'::text as x",
      'models/v.sql': "{{ config(materialized='ephemeral') }} select 1 as x",
    });
    expect(await p.build()).toEqual(['i', 't']);
    await p.ok('prune', '--yes');
    expect(await p.rows('select x from i order by x')).toEqual([['1'], ['one']]);
  });
});
