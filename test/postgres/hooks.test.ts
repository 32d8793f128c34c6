import { describe, expect, test } from 'vitest';
import type { Draft } from '../../src/targets/index.js';
import { postgresTarget, uniqueName } from '../support/targets.js';
import { failure, openAt } from '../targets/harness.js';

/** A schema, and a role that owns it and is no superuser. `rebuild` makes a table and runs hooks on it. */
async function open(makesSchemas: boolean) {
  const place = postgresTarget.create();
  const admin = await openAt(place, { access: 'write' });
  const role = uniqueName('role');
  await admin.rows(`create role ${role}; alter schema ${admin.schema} owner to ${role}`);
  if (makesSchemas) await admin.rows(`grant ${await creators(admin)} to ${role}`);
  const db = await openAt({ ...place, options: { role } });
  const rebuild = async (name: string, query: string, hooks: readonly string[] = [], config = {}) => {
    const spec = { ...(await db.spec(name, query)), config };
    await db.inDraft(async (draft) => {
      await draft.create(spec);
      for (const hook of hooks) await draft.query(hook.replaceAll('THIS', db.qualified(name)));
    });
  };
  const isLocked = async (name: string) =>
    (await admin.rows(`select from pg_locks where relation = '${name}'::regclass and mode = 'AccessExclusiveLock'`))
      .length > 0;
  return { ...db, admin, role, rebuild, isLocked };
}

let granted: Promise<string> | undefined;
function creators(admin: Awaited<ReturnType<typeof openAt>>) {
  const role = uniqueName('creators');
  granted ??= admin.rows(`create role ${role}; grant create on database postgres to ${role}`).then(() => role);
  return granted;
}

const inBlock = (sql: string) => `do $$ begin execute $x$${sql}$x$; end $$`;
const plainly = (sql: string) => sql;
const first = async (draft: Draft, sql: string) => (await draft.query(sql)).rows[0][0];

test('the usual tests and hooks keep no reader waiting', async () => {
  const db = await open(true);
  await db.build('a', 'select 1 as x');
  await db.rows(`create table log (x int primary key, at timestamptz default now()); create view logged as select * from log;
    create view x as select * from a`);
  const spec = await db.spec('a', 'select 2 as x');
  await db.inDraft(async (draft) => {
    await draft.create(spec);
    await draft.create({ relation: db.relation('v'), kind: 'view', definition: 'as select * from a' });
    for (const statement of [
      `select count(*), max(a.x) from ${db.qualified('a')} left join logged using (x) where to_char(now(), 'YY') <> ''`,
      'with d as (select x from v) select x from d group by x having count(*) > 1',
      'update a set x = x + 1; insert into log select x from a',
      'alter table a add primary key (x), add column y text, enable row level security',
      "create index on a (lower(y)); analyze a; comment on table a is 'do'; grant select on a to public",
      'drop policy if exists p on a; create policy p on a using (x > 0)',
      'create temp table t as select * from a; drop table t',
      "set local work_mem = '8MB'",
    ]) {
      await draft.query(statement);
      expect(await db.isLocked('a'), statement).toBe(false);
    }
  });
  expect(await db.rows('select x.x, log.x from x, log')).toEqual([[3, 3]]);
});

describe.each([
  { role: 'that makes schemas', makesSchemas: true },
  { role: 'that owns only its schema', makesSchemas: false },
])('for a role $role', ({ makesSchemas }) => {
  test('whatever way a statement takes, it finds the new rows, and a failure undoes the swap', async () => {
    const db = await open(makesSchemas);
    const a = db.qualified('a');
    await db.build('a', 'select 1 as x');
    const body = `language plpgsql as $$ begin return (select x from ${a}); end $$`;
    await db.rows(`create view v as select * from a; create view w as select * from v; create materialized view mv as select * from a;
      create table one as select 1 as n; create function f() returns int ${body}; create view called as select f() as x;
      create function g(one) returns int ${body}; create function h(int, int) returns int ${body};
      create operator <+> (leftarg = int, rightarg = int, function = h);
      create function fill() returns trigger language plpgsql as $$ begin new.x = f(); return new; end $$;
      create table triggered (x int); create trigger fill before insert on triggered for each row execute function fill();
      create table defaulted (x int default f())`);
    const spec = await db.spec('a', 'select 2 as x, 0 as y');
    for (const query of [
      'select x from w',
      'select x from mv',
      'select f()',
      'select x from called',
      'select one.g from one',
      'select 0 <+> 0',
      'insert into triggered values (0) returning x',
      'insert into defaulted default values returning x',
      `select count(*) from information_schema.columns where table_schema = '${db.schema}' and table_name = 'a'`,
      `select relnatts from pg_class where oid = '${a}'::regclass`,
      `select (xpath('//x/text()', query_to_xml('select x from ${a}', false, true, '')))[1]::text::int`,
    ]) {
      const draft = await db.session.draft();
      await draft.create(spec);
      expect(await first(draft, query), query).toBe(2);
      await draft.discard();
    }
    expect(await db.rows('select * from a, w')).toEqual([[1, 1]]);
  });

  test('a query of the table keeps no reader waiting', async () => {
    const db = await open(makesSchemas);
    const a = db.qualified('a');
    await db.build('a', 'select 1 as x');
    const spec = await db.spec('a', 'select 2 as x');
    await db.inDraft(async (draft) => {
      await draft.create(spec);
      await draft.query(`alter table ${a} add y int default 3`);
      expect(await draft.describe(`select * from ${a}`)).toHaveLength(2);
      expect(await first(draft, `select a.x + ${a}.y from ${a}`)).toBe(5);
      expect(await db.isLocked('a')).toBe(false);
    });
  });

  test('a draft stages and swaps again and again, and tells the stamps that others will see', async () => {
    const db = await open(makesSchemas);
    for (const name of ['a', 'b']) await db.build(name, 'select 1 as x');
    await db.rows("create view v as select * from a; set lock_timeout = '9s'");
    await db.build('w', 'select * from b', 'view');
    const viewStamp = await db.stamp('v');
    const specs = [
      await db.spec('a', 'select 2 as x'),
      await db.spec('b', 'select x + 1 as x from v'),
      await db.spec('a', 'select x * 10 as x from w'),
      await db.spec('w', 'select x, 0 as y from b', 'view'),
    ];
    const relations = await db.relations();
    const stamps = await db.inDraft(async (draft) => {
      for (const spec of specs) await draft.create(spec);
      await draft.query(inBlock('update a set x = x + 1'));
      expect(await first(draft, 'show lock_timeout')).toBe('9s');
      await draft.query('set local search_path to public');
      return draft.stamps?.(relations);
    });
    expect(await db.rows('select * from v, w')).toEqual([[31, 3, 0]]);
    expect([stamps, await db.stamp('v')]).toEqual([await db.session.stamps(relations), viewStamp]);
    expect(await db.relations()).toHaveLength(4);
  });

  describe.each([
    { table: 'replaced', pin: 'select' },
    { table: 'refilled', pin: 'create function pin(a) returns int return 1' },
  ])('a $table table', ({ pin }) => {
    test.each([plainly, inBlock])('takes what hooks make on every build, once (%#)', async (written) => {
      const db = await open(makesSchemas);
      for (const n of [1, 2, 3]) {
        const hooks = [
          'alter table THIS enable row level security',
          n === 3 ? 'drop policy gone on THIS' : 'create policy gone on THIS using (true)',
          `create policy kept on THIS using (x = ${n})`,
          'create index by_x on THIS (x)',
          'create index on THIS (y)',
          'create statistics xy on x, y from THIS',
          'alter table THIS add primary key (x)',
          ...(n > 1 ? ['alter table THIS add constraint positive check (x > 0)'] : []),
        ];
        await db.rebuild('a', `select ${n} as x, 0 as y`, hooks.map(written));
        if (n === 1) await db.rows(pin);
      }
      const names = async (sql: string) => (await db.rows(`${sql} = 'a'::regclass order by 1`)).flat();
      expect(await names('select polname || pg_get_expr(polqual, polrelid) from pg_policy where polrelid')).toEqual([
        'kept(x = 3)',
      ]);
      expect(await names('select indexrelid::regclass::text from pg_index where indrelid')).toEqual([
        'a_pkey',
        'a_y_idx',
        'by_x',
      ]);
      expect(await names('select stxname from pg_statistic_ext where stxrelid')).toEqual(['xy']);
      expect(await names("select conname from pg_constraint where contype = 'c' and conrelid")).toEqual(['positive']);
    });

    test('hides no row from hooks and keeps no old one under forced row security', async () => {
      const db = await open(makesSchemas);
      const security = "select relrowsecurity, relforcerowsecurity from pg_class where oid = 'a'::regclass";
      await db.build('a', "select 1 as x, 'old' as secret");
      await db.rows(pin);
      await db.rebuild('a', "select 2 as x, 'old' as secret", [
        'alter table THIS enable row level security, force row level security',
        'create policy few on THIS using (x in (select 9 from THIS o where o.x = a.x)) with check (true)',
        'drop policy few on THIS; create policy few on THIS using (x = 9)',
      ]);
      expect(await db.rows(security)).toEqual([[true, true]]);
      await db.rebuild('a', "select 3 as x, 'new' as secret", [inBlock('update THIS set secret = null')]);
      expect([await db.admin.rows('select * from a'), await db.rows('select * from a')]).toEqual([[[3, null]], []]);
      await db.rebuild('a', "select 4 as x, 'new' as secret", ['alter table THIS no force row level security']);
      expect(await db.rows(security)).toEqual([[true, false]]);
      await db.rebuild('a', "select 5 as x, 'new' as secret", ['alter table THIS disable row level security']);
      expect(await db.rows(security)).toEqual([[false, false]]);
    });
  });

  test('what is on a column that a DO block adds is kept', async () => {
    const db = await open(makesSchemas);
    const hooks = [inBlock('alter table THIS add column y int')];
    await db.rebuild('a', 'select 1 as x', hooks);
    await db.rows(
      "create policy p on a using (y > 0); grant select (y) on a to public; comment on column a.y is 'why'",
    );
    await db.rebuild('a', 'select 2 as x', hooks);
    const kept = `select polname, has_column_privilege('public', 'a', 'y', 'select'), col_description(polrelid, 2)
      from pg_policy where polrelid = 'a'::regclass`;
    expect(await db.rows(kept)).toEqual([['p', true, 'why']]);
  });

  test("others' materialised views and foreign keys get the rows as the last hook left them", async () => {
    const db = await open(makesSchemas);
    const rows = "select generate_series(1, 2) as id, 'plain' as secret";
    const hooks = ['update THIS set secret = null', 'alter table THIS add primary key (id)'].map(inBlock);
    await db.rebuild('a', rows, hooks);
    await db.rows(`create materialized view mv as select * from a;
      create table notes (id int references a on delete cascade); insert into notes values (1)`);
    await db.rebuild('a', rows, hooks);
    const refused = await failure(db.rebuild('a', rows, [...hooks, inBlock('delete from THIS where id = 1')]));
    expect(refused.message).toContain('notes_id_fkey');
    expect(await db.rows('select count(*), count(secret) from mv, notes')).toEqual([[2, 0]]);
  });

  test('a key keeps the name that its statement gives it, and may be referred to by its own table', async () => {
    const db = await open(makesSchemas);
    await db.build('a', 'select 1 as other');
    const spec = { ...(await db.spec('a', '')), definition: '(id int constraint k primary key, up int references a)' };
    for (const id of [1, 2]) {
      await db.inDraft((draft) => draft.create(spec).then(() => draft.query(`insert into a values (${id}, ${id})`)));
    }
    const keys = "select conname from pg_constraint where conrelid = 'a'::regclass and contype <> 'n' order by 1";
    expect((await db.rows(keys)).flat()).toEqual(['a_up_fkey', 'k']);
  });

  test("an incremental table's columns change under a view, and it keeps its indexes", async () => {
    const db = await open(makesSchemas);
    await db.rebuild('a', 'select 1 as k, 1 as v', [
      'alter table THIS add primary key (k)',
      'create index by_v on THIS (v)',
    ]);
    await db.rows('create view ours as select * from a');
    const change = async (draft: Draft) => {
      await draft.amend(db.relation('a'));
      await draft.query(`alter table ${db.qualified('a')} alter column v type bigint`);
      await draft.query('insert into a values (2, 5000000000)');
    };
    await db.inDraft(change, { isManaged: () => true });
    const indexes =
      "select indexrelid::regclass::text, (select count(*) from a) from pg_index where indrelid = 'a'::regclass order by 1";
    expect(await db.rows(indexes)).toEqual([
      ['a_pkey', 2],
      ['by_v', 2],
    ]);
  });

  test('dependents, keys and sequences come through under their names', async () => {
    const db = await open(makesSchemas);
    const build = async (id: number, more = '') => {
      const spec = { ...(await db.spec('a', '')), definition: `(id serial primary key check (id > 0)${more})` };
      const fill = (draft: Draft) => draft.create(spec).then(() => draft.query(`insert into a values (${id})`));
      await db.inDraft(fill, { isManaged: ({ name }) => name === 'ours' });
    };
    await build(1, ', gone int');
    await db.rows(`create view top as select id from a; create view ours as select gone from a;
      create table notes (id int references a)`);
    await build(2);
    const names = `select conname::text from pg_constraint where conrelid = 'a'::regclass and contype <> 'n'
      union all select pg_get_serial_sequence('a', 'id') order by 1`;
    expect((await db.rows(names)).flat()).toEqual(['a_id_check', 'a_pkey', `${db.schema}.a_id_seq`]);
    expect(await db.rows('select * from top, ours')).toEqual([[2, null]]);
    await db.rows(`drop view ours; drop table notes; create materialized view mv as select id from a;
      create unique index mv_id on mv (id)`);
    await db.build('a', 'select 3 as id');
    expect(await db.rows("select *, 'mv_id'::regclass::text from mv")).toEqual([[3, 'mv_id']]);
    await db.warehouse.close();
    expect((await db.admin.relations()).map(({ name }) => name).sort()).toEqual(['a', 'mv', 'top']);
  });

  describe('partition_by', () => {
    const key = "select pg_get_partkeydef('a'::regclass), (select count(*) from pg_partition_tree('a') where isleaf)";
    const days = "select n as id, date '2024-01-30' + n as day from generate_series(0, 3) n union all select 9, null";

    test('takes each shape, and can change or go', async () => {
      const db = await open(makesSchemas);
      for (const [partition_by, expected] of [
        ['id', ['LIST (id)', 1]],
        [
          ['id', 'day'],
          ['RANGE (id, day)', 1],
        ],
        ['range (day)', ['RANGE (day)', 1]],
        [['months(day)'], ['RANGE (day)', 3]],
        [{ field: 'day', data_type: 'date' }, ['RANGE (day)', 5]],
        ['bucket(3, id)', ['HASH (id)', 3]],
        [{ type: 'hash', columns: ['id'], partitions: 2 }, ['HASH (id)', 2]],
        [undefined, [null, 0]],
      ]) {
        await db.rebuild('a', days, ['create index on THIS (id)'], { partition_by });
        await db.rows('create or replace view v as select count(*) from a');
        expect([await db.rows(key), await db.rows('select * from v')]).toEqual([[expected], [[5]]]);
      }
      for (const partition_by of [
        'truncate(4, id)',
        7,
        { field: 'id', range: {} },
        { field: 'day', granularity: 'eon' },
      ]) {
        expect((await failure(db.rebuild('a', days, [], { partition_by }))).message).toMatch(/^partition_by /);
      }
      expect(await db.relations()).toHaveLength(2);
    });

    test('keeps the partitions of hooks and of users, with their grants and views', async () => {
      const db = await open(makesSchemas);
      const config = { partition_by: 'range (id)' };
      const hooks = [
        'create table low partition of THIS for values from (0) to (2)',
        'create table if not exists rest partition of THIS default',
      ];
      await db.rebuild('a', 'select generate_series(1, 3) as id', hooks, config);
      await db.rows(`create table high partition of a for values from (10) to (20) partition by list (id);
        create table high_rest partition of high default; grant select on low to public; create view v as select id from high`);
      const counts = 'select (select count(*) from low), (select count(*) from rest), (select count(*) from v)';
      await db.rebuild('a', "select 'new' as first, generate_series(0, 10) as id", hooks, config);
      expect(await db.rows(`${counts}, has_table_privilege('public', 'low', 'select')`)).toEqual([[2, 8, 1, true]]);
      await db.rows('create function pin(low) returns int return 1');
      await db.rebuild('a', "select 'new' as first, generate_series(1, 11) as id", hooks, config);
      expect(await db.rows(counts)).toEqual([[1, 8, 2]]);
      const refused = await failure(db.rebuild('a', 'select 1 as id', [], { partition_by: 'list (id)' }));
      expect(refused.message).toMatch(/cannot keep its partition/);
    });
  });
});

test.each([0, 3, 10_001])(
  'a draft tells the stamps of a table of %d rows, and of what a hook has dropped',
  async (rows) => {
    const db = await openAt(postgresTarget.create());
    for (const hook of ['select 1', 'drop table b']) {
      const specs = [await db.spec('a', `select generate_series(1, ${rows}) as x`), await db.spec('b', 'select')];
      const relations = specs.map(({ relation, kind }) => ({ ...relation, kind }));
      const stamps = await db.inDraft(async (draft) => {
        for (const spec of specs) await draft.create(spec);
        await draft.query(hook);
        return draft.stamps?.(relations);
      });
      expect(stamps).toEqual(await db.session.stamps(relations));
    }
  },
);

test('grants give the use of a schema only if slsb made it', async () => {
  const db = await openAt(postgresTarget.create());
  const [role, theirs] = [uniqueName('role'), uniqueName('theirs')];
  await db.rows(`create role ${role}; create schema ${theirs}`);
  await Promise.all(
    [db.schema, db.schema, db.schema, theirs].map(async (schema, n) => {
      const draft = await (await db.warehouse.connect()).draft();
      await draft.create({ relation: { schema, name: `t${n}` }, kind: 'table', definition: 'as select 1' });
      await draft.grant({ schema, name: `t${n}` }, { select: [role] });
      await draft.publish([]);
    }),
  );
  const mayUse = [db.schema, theirs].map((schema) => `has_schema_privilege('${role}', '${schema}', 'usage')`);
  expect(await db.rows(`select ${mayUse}`)).toEqual([[true, false]]);
});
