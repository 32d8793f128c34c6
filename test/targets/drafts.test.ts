import { describe, expect, test } from 'vitest';
import { testTargets, uniqueName } from '../support/targets.js';
import { failure, openAt, source, tableData } from './harness.js';

describe.each(testTargets)('drafts on $name', ({ create }) => {
  test('others see the old table until it is published with its bookkeeping', async () => {
    const db = await openAt(create());
    expect(await db.build('a', 'select 1 as x union all select 2')).toBe(2);
    await db.rows('create table log (n int)');
    const other = await db.warehouse.connect();
    const spec = await db.spec('a', 'select sum(x)::int as x from a -- reads the old one');
    const draft = await db.session.draft();
    expect(await draft.create(spec)).toBe(1);
    const whole = `"${db.target.info.database}".${db.qualified('a')}`;
    for (const name of ['a', 'A', '"a"', db.qualified('a'), whole]) {
      expect((await draft.query(`select ${name}.x from ${name}`)).rows).toEqual([[3]]);
    }
    expect((await other.query('select count(*) from a')).rows).toEqual([[2]]);
    await draft.publish(['insert into log values (1)']);
    expect((await other.query('select x, n from a, log')).rows).toEqual([[3, 1]]);
  });

  test('a discarded draft leaves nothing', async () => {
    const db = await openAt(create());
    await db.build('a', 'select 1 as x');
    const specs = [await db.spec('a', 'select 2 as x'), await db.spec('b', 'select 3 as x')];
    const draft = await db.session.draft();
    for (const spec of specs) await draft.create(spec);
    await draft.query('create table by_hook (n int)');
    await draft.discard();
    await draft.discard();
    expect(await db.relations()).toMatchObject([{ ...db.relation('a'), kind: 'table' }]);
    expect(await db.rows('select * from a')).toEqual([[1]]);
  });

  test.each([true, false])('a draft with a failed statement cannot be published (replacing: %s)', async (replacing) => {
    const db = await openAt(create());
    if (replacing) await db.build('a', 'select 1 as x');
    const spec = await db.spec('a', "select 'no' as x");
    await failure(
      db.inDraft(async (draft) => {
        await draft.create(spec);
        await failure(draft.query('select cast(x as int) from a'));
      }),
    );
    expect(await db.kindOf('a')).toBe(replacing ? 'table' : undefined);
  });

  test('failing bookkeeping publishes nothing', async () => {
    const db = await openAt(create());
    await db.build('a', 'select 1 as x');
    const spec = await db.spec('a', 'select 2 as x');
    const draft = await db.session.draft();
    await draft.create(spec);
    await failure(draft.publish(['insert into nowhere values (1)']));
    await draft.discard();
    expect(await db.rows('select * from a')).toEqual([[1]]);
  });

  test('a hook cannot commit or roll back', async () => {
    const db = await openAt(create());
    const spec = await db.spec('a', 'select 1 as x');
    const draft = await db.session.draft();
    await draft.create(spec);
    await draft.query('commit');
    await draft.query('BEGIN; update a set x = case when x = 1 then 2 end; COMMIT;');
    expect((await draft.query('select x from a')).rows).toEqual([[2]]);
    expect(await failure(draft.query(source('select 1; rollback')))).toMatchObject({ at: 'rollback' });
    await draft.discard();
    expect(await db.relations()).toEqual([]);
  });

  test('later relations of a draft read earlier ones, in any schema, whatever their shape was', async () => {
    const db = await openAt(create());
    const far = { schema: uniqueName('Far'), name: 'a' };
    await db.session.ensureSchemas([far.schema, far.schema]);
    const farName = db.target.dialect.relationName(far);
    for (const [round, column] of ['x', 'y', 'y'].entries()) {
      const specs = [
        await db.spec('a', `select ${round} as ${column}`),
        await db.spec('v', `select ${column} from ${db.qualified('a')}`, 'view'),
        { ...(await db.spec('a', `select ${column} + 10 as ${column} from v`)), relation: far },
        await db.spec('w', `select v.${column}, f.${column} as far from v, ${farName} f`, 'view'),
      ];
      await db.inDraft(async (draft) => {
        for (const spec of specs) await draft.create(spec);
      });
      expect(await db.rows(`select ${column}, far from w`)).toEqual([[round, round + 10]]);
    }
  });

  test('a table becomes a view and back, and may read what it replaces', async () => {
    const db = await openAt(create());
    await db.build('a', 'select 1 as x');
    await db.build('a', 'select 2 as x', 'view');
    expect(await db.kindOf('a')).toBe('view');
    expect(await db.build('a', 'select x + 1 as x from a')).toBe(1);
    expect([await db.relations(), await db.rows('select * from a')]).toMatchObject([[{ kind: 'table' }], [[3]]]);
  });

  test('a relation can be made twice in one draft', async () => {
    const db = await openAt(create());
    for (const start of [1, 5]) {
      const specs = [await db.spec('a', `select ${start} as x`), await db.spec('a', 'select x + 1 as x from a')];
      await db.inDraft(async (draft) => {
        for (const spec of specs) await draft.create(spec);
      });
      expect(await db.rows('select * from a')).toEqual([[start + 1]]);
    }
  });

  test('indexes are made again on each rebuild, and their names never collide', async () => {
    const db = await openAt(create());
    const long = 'é'.repeat(31);
    const tables = { a: 'b_c', a_b: 'c', [`${long}1`]: 'c', [`${long}2`]: 'c' };
    for (const [name, column] of [...Object.entries(tables), ...Object.entries(tables)]) {
      const spec = await db.spec(name, `select 1 as ${column}`);
      await db.inDraft(async (draft) => {
        await draft.create(spec);
        await draft.index(spec.relation, { columns: [column] });
        await draft.index(spec.relation, { columns: [column], unique: true });
      });
      const refusal = await failure(db.rows(`insert into ${db.qualified(name)} values (1)`));
      expect(refusal.message).toMatch(/duplicate key/);
    }
  });

  test('hooks reach the new table, and what they create stays in the target schema', async () => {
    const db = await openAt(create());
    for (const round of [1, 2, 3]) {
      const spec = await db.spec('a', `select ${round} as x`);
      await db.inDraft(async (draft) => {
        await draft.create(spec);
        await draft.query(`alter table ${db.qualified('a')} add column y int`);
        await draft.query(`update ${db.qualified('a')} set y = x * 10`);
        await draft.query(`comment on column ${db.qualified('a')}.y is 'ten times'`);
        await draft.query('create index if not exists by_y on a (y)');
        await draft.query('create table if not exists audit (y int, name text, place text)');
        await draft.query(`insert into audit select y, '${db.qualified('a')}', current_schema() from a`);
      });
    }
    expect(await db.rows('select * from audit order by 1')).toEqual(
      [10, 20, 30].map((y) => [y, db.qualified('a'), db.schema]),
    );
  });

  test('rows are loaded exactly', async () => {
    const db = await openAt(create());
    const texts = ['tab\there', 'line\nbreak\r', 'back\\slash', '\\N', '\\.', '', "it's 😀", null];
    const data = tableData(
      [
        { name: 'Order', type: { kind: 'integer' } },
        { name: 'a "b"', type: { kind: 'text' } },
      ],
      [],
      texts.map((text, at) => [String(at), text]),
    );
    for (const replaces of [undefined, 'table'] as const) {
      expect(await db.inDraft((draft) => draft.load(db.relation('s'), data, replaces))).toBe(texts.length);
      expect((await db.rows('select "a ""b""" from s order by "Order"')).flat()).toEqual(texts);
    }
  });

  test('a load that fails at either end leaves the session usable', async () => {
    const db = await openAt(create());
    const columns = [{ name: 'n', type: { kind: 'integer' as const } }];
    const many = Array.from({ length: 50 }, () => Array.from({ length: 500 }, () => ['1']));
    const refused = await failure(db.inDraft((d) => d.load(db.relation('s'), tableData(columns, [['x']], ...many))));
    expect(refused.message).toContain('x');
    async function* batches() {
      yield [['1']];
      throw new Error('the disk is gone');
    }
    const unread = await failure(db.inDraft((draft) => draft.load(db.relation('s'), { columns, batches })));
    expect(unread.message).toBe('the disk is gone');
    expect(await db.relations()).toEqual([]);
  });

  test('temporary tables end with the draft', async () => {
    const db = await openAt(create());
    const spec = await db.spec('a', 'select x, n from one, two, three');
    await db.inDraft(async (draft) => {
      await draft.createTemporary('one', 'select 1 as x');
      await draft.createTemporary('two', tableData([{ name: 'n', type: { kind: 'bigint' } }], [['2']]));
      await draft.createTemporary('three', '(z) AS select 3');
      await draft.create(spec);
      await draft.dropTemporary('three');
    });
    expect(await db.rows('select * from a')).toEqual([[1, 2]]);
    expect(await failure(db.rows('select * from one'))).toMatchObject({ missingRelation: 'one' });
  });

  test('an indexed table under a view changes its rows and columns in place, unseen until published', async () => {
    const db = await openAt(create());
    const spec = await db.spec('m', 'select 0 as gone, 1 as k, 1 as v');
    await db.inDraft(async (draft) => {
      await draft.create(spec);
      await draft.index(spec.relation, { columns: ['k'], unique: true });
    });
    await db.rows('create view keys as select k from m');
    const other = await db.warehouse.connect();
    await db.inDraft(async (draft) => {
      await draft.amend(spec.relation);
      expect(await draft.query('update m set v = 2')).toMatchObject({ changed: 1 });
      for (const change of ['add column w text', 'alter column v type bigint', 'drop column gone']) {
        await draft.query(`alter table ${db.qualified('m')} ${change}`);
      }
      await draft.query("insert into m values (2, 5000000000, 'new')");
      expect((await other.query('select * from m')).rows).toEqual([[0, 1, 1]]);
    });
    expect(await db.rows('select m.* from m join keys using (k) order by k')).toEqual([
      [1, 2, null],
      [2, 5000000000, 'new'],
    ]);
    expect((await failure(db.rows('insert into m (k) values (1)'))).message).toMatch(/duplicate key/);
  });

  test('a failed describe leaves the draft usable', async () => {
    const db = await openAt(create());
    const spec = await db.spec('a', 'select 1 as x');
    await db.inDraft(async (draft) => {
      await draft.create(spec);
      for (const wrong of ['select nope from a', "select x from a limit 'many'", 'selec']) {
        await failure(draft.describe(wrong));
      }
      expect(await draft.describe('select x from a')).toMatchObject([{ name: 'x', category: 'integer' }]);
      expect(await draft.describe('delete from a')).toEqual([]);
    });
    expect(await db.rows('select * from a')).toEqual([[1]]);
  });

  test('the statements for pasting have the effect of a draft', async () => {
    const db = await openAt(create());
    for (const kind of ['table', 'table', 'view', 'view', 'table'] as const) {
      for (const statement of db.target.dialect.createStatements(await db.spec('a', 'select 1 as x', kind))) {
        await db.rows(statement);
      }
      expect(await db.kindOf('a')).toBe(kind);
    }
  });
});
