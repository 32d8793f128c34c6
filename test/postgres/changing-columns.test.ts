import { expect, test } from 'vitest';
import { TestProject } from '../support/project.js';
import { postgresTarget, uniqueName } from '../support/targets.js';

const model = (query: string, config = "unique_key='id', on_schema_change='sync_all_columns'") => ({
  'models/m.sql': `{{ config(materialized='incremental', ${config}) }} ${query}`,
});

async function built(query: string, outside: string, more = {}) {
  const p = new TestProject({ ...model(query), ...more }, { target: postgresTarget });
  await p.build();
  await p.ok('query', outside);
  return p;
}

test('a table keeps its identity, and the views, policies and triggers on a column survive its new type', async () => {
  const role = uniqueName('role');
  const p = await built(
    `select 1 as id, 1 as v, cast('a' as varchar(1)) collate "C" as w`,
    `create role ${role};
    create view low with (security_barrier) as select id, v from m; create view high as select id, v * 2 as twice from low;
    create materialized view kept as select * from high; create index on kept (id);
    grant select on high to ${role}; grant select (id) on low to ${role}; comment on column high.twice is 'it''s double';
    alter view low alter v set default 3;
    create function same() returns trigger language plpgsql as 'begin return new; end';
    create trigger watch before update of v on m for each row execute function same(); alter table m disable trigger watch;
    create trigger instead instead of insert on high for each row execute function same();
    create policy positive on m using (v > 0); alter table m replica identity full`,
  );
  const facts = `select 'm'::regclass::oid as id, has_table_privilege('${role}', 'high', 'select') as whole,
    has_column_privilege('${role}', 'low', 'id', 'select') as part, col_description('high'::regclass, 2) as note,
    (select reloptions from pg_class where oid = 'low'::regclass) as options,
    (select count(*) from pg_attrdef where adrelid = 'low'::regclass) as defaults,
    (select count(*) from pg_index where indrelid = 'kept'::regclass) as indexes,
    (select count(*) from pg_policy where polrelid = 'm'::regclass) as policies,
    (select collation for (w) from m limit 1) as sorted,
    (select array_agg(concat(tgname, tgenabled) order by tgname) from pg_trigger where tgfoid = 'same'::regproc) as triggers`;
  const before = await p.objects(facts);
  p.write(model("select 2 as id, 1.25 as v, 'longer' as w"));
  await p.build();
  expect(await p.objects(facts)).toEqual(before);
  expect((await p.rows('select cast(twice as float8) from high order by id')).flat()).toEqual([2, 2.5]);
  expect(await p.rows('select count(*) > 0 from kept')).toEqual([[true]]);
});

test("a column that is dropped leaves the project's view working, and does not break someone else's", async () => {
  const view = { 'models/v.sql': "{{ config(materialized='view') }} select * from m" };
  const p = await built('select 1 as id, 1 as a, 1 as b', 'create view theirs as select a from m', view);
  p.write(model('select 2 as id, 2 as a'));
  await p.build();
  expect(await p.objects('select * from v order by id')).toEqual([
    { id: 1, a: 1 },
    { id: 2, a: 2 },
  ]);
  await p.ok('query', 'alter table m replica identity full');
  p.write(model('select 3 as id'));
  expect(await p.fails(1)).toMatch(/would break view \w+\.(theirs|v)/);
  expect(await p.rows('select count(*) from theirs')).toEqual([[2]]);
});

test("the project's own view takes a column's new type, and stays the project's", async () => {
  const view = { 'models/v.sql': "{{ config(materialized='view') }} select * from m" };
  const p = await built('select 1 as id, 1 as a', 'select 1', view);
  p.write(model('select 2 as id, 1.5 as a'));
  await p.build('-s', 'm');
  await p.build('--force');
  expect((await p.rows('select cast(a as float8) from v order by id')).flat()).toEqual([1, 1.5]);
});

test('a value that row security hides is not rounded', async () => {
  const role = uniqueName('role');
  const p = new TestProject(model("select 1 as id, 'hidden' as tag, 9007199254740993 as v"), {
    target: postgresTarget,
  });
  const asOwner = { 'slsb.yml': `name: shop\ntargets:\n  dev: ${JSON.stringify({ ...p.place, options: { role } })}` };
  await p.ok('query', `do $$ begin create role ${role}; execute format('grant %I to ${role}', current_user); end $$`);
  p.write(asOwner);
  await p.build();
  await p.ok(
    'query',
    "alter table m enable row level security, force row level security; create policy shown on m using (tag = 'shown')",
  );
  p.write(model("select 2 as id, 'shown' as tag, cast(0.5 as float8) as v"));
  expect(await p.fails(1)).toContain('a hidden row has a value of v');
  p.settings('');
  expect(await p.rows('select cast(v as text) from m')).toEqual([['9007199254740993']]);
});

test('names that differ only in case are two columns', async () => {
  const p = await built('select 1 as id, 1 as "Size"', 'select 1');
  p.write(model('select 2 as id, 3 as size, 2 as "Size"'));
  await p.build();
  expect(await p.objects('select * from m order by id')).toEqual([
    { id: 1, Size: 1, size: null },
    { id: 2, Size: 2, size: 3 },
  ]);
});

test("a contract's varchar(n) is no change of columns, and refuses longer text", async () => {
  const config = "on_schema_change='fail', contract={'enforced': true}";
  const contract = "models: [{name: m, columns: [{name: v, data_type: 'varchar(2)'}]}]";
  const p = new TestProject({ 'models/m.yml': contract }, { target: postgresTarget });
  for (const text of ['a', 'ab']) {
    p.write(model(`select '${text}' as v`, config));
    await p.build();
  }
  p.write(model("select 'abc' as v", config));
  expect(await p.fails(1)).toContain('too long');
  expect(await p.rows('select v from m order by 1')).toEqual([['a'], ['ab']]);
});
