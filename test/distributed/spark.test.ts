import fs from 'node:fs';
import { expect, it } from 'vitest';
import { TestProject } from '../support/project.js';
import { sparkTarget as target } from '../support/targets.js';
import { failure, openAt, source, tableData } from '../targets/harness.js';

it('loses nothing of a value, a parameter or a name', async () => {
  const db = await openAt(target.create(), { access: 'read' });
  const text = `it's \\n \${env:HOME} \\' 😀 \\`;
  const cases = [
    ['true', true, 'boolean'],
    ['cast(-9007199254740993 as bigint)', -9007199254740993n, 'integer'],
    ["cast('12345678901234567890.10' as decimal(30, 2))", '12345678901234567890.10', 'decimal'],
    ['0.000000015', '0.000000015', 'decimal'],
    ["cast('0.30000000000000004' as double precision)", 0.30000000000000004, 'float'],
    [`'${text.replaceAll("'", "''")}'`, text, 'text'],
    ['$1', text, 'text'],
    ['$2', 2n ** 62n, 'integer'],
    ["date '2024-02-29'", '2024-02-29', 'date'],
    ["timestamp '2024-01-01 01:00:00.000001+02:00'", '2023-12-31 23:00:00.000001', 'timestamp'],
    ['cast(null as int)', null, 'integer'],
  ];
  const { columns, rows } = await db.session.query(`select ${cases.map(([sql]) => sql)}`, [text, 2n ** 62n]);
  expect(rows).toEqual([cases.map(([, cell]) => cell)]);
  expect(columns.map(({ category }) => category)).toEqual(cases.map(([, , category]) => category));
  expect(await db.session.describe('select 1 as "a ""b"" `c`" -- \\\n, 2 as d')).toMatchObject([
    { name: 'a "b" `c`', type: 'integer' },
    { name: 'd' },
  ]);
  const sizes = [];
  for await (const page of (await db.session.stream('select id from range(25000)')).batches) sizes.push(page.length);
  expect(sizes).toEqual([10000, 10000, 5000]);
  expect(await db.relations()).toEqual([]);
  expect((await failure(db.rows('create table a (x int)'))).message).toContain('read-only');
  expect([...(await db.session.volatileFunctions(['sum', 'date_trunc', 'rand', 'mine']))]).toEqual(['rand', 'mine']);
});

it('shows a draft only to itself, under every spelling, and points at the source of an error', async () => {
  const db = await openAt(target.create());
  const other = await db.warehouse.connect();
  await db.build('a', 'select 1 as x union all select 2');
  for (const column of ['x', 'y']) {
    const before = (await other.query('select * from a order by 1')).rows;
    const draft = await db.session.draft();
    await draft.create(await db.spec('a', `select cast(sum(x) + 1 as int) as ${column} from a`));
    const [row] = (await draft.query('select * from a')).rows;
    for (const name of ['A', '"a"', '`a`', `${db.schema}.a`, db.qualified('a')]) {
      expect((await draft.query(`select ${name}.${column} from ${name}`)).rows).toEqual([row]);
    }
    for (const [sql, at, message] of [
      ["select 'é😀''', \"a\".nope from a", '"a".nope', /"nope" cannot be resolved/],
      ['select 1 from a,\n  nowhere', 'nowhere', /^The table or view "nowhere" cannot be found.$/],
      ['select 1 from a where\n1 ) 2', ')', /^Syntax error/],
      ['select `a`.`no pe` from `a`', '`a`.`no pe`', /"no pe" cannot be resolved/],
    ] as const) {
      const found = await failure(draft.query(source(sql)));
      expect(found).toMatchObject({ at, transient: false, message: expect.stringMatching(message) });
      expect(found.message).not.toMatch(/slsb_|org\.apache/);
    }
    expect((await other.query('select * from a order by 1')).rows).toEqual(before);
    await draft.publish([]);
    expect((await other.query('select * from a')).rows).toEqual([row]);
  }
  await db.build('a', "select 'it''s' as x", 'view');
  expect(await db.build('a', 'select x from a')).toBe(1);
  expect([await db.rows('show tables'), await db.rows('select * from a')]).toEqual([
    [[db.schema, 'a', false]],
    [["it's"]],
  ]);
});

it('reads names in backticks wherever it reads quoted ones', async () => {
  const name = "`z; it's --`";
  const first = (x: number) => ({
    'models/z.sql': `create table ${name} as select ${x} as \`x;y\`; update ${name} set \`x;y\` = \`x;y\` + 1`,
  });
  const p = new TestProject(
    {
      ...first(1),
      'models/a.sql': `select ${name}.\`x;y\` as x from ${name}`,
      'tests/small.sql': `select * from ${name} where \`x;y\` > 5`,
    },
    { target },
  );
  await p.build();
  expect(await p.rows('select * from a')).toEqual([[2]]);
  p.write(first(5));
  await p.fails(1);
  expect(await p.rows(`select * from ${name}`)).toEqual([[2]]);
});

it('loads rows that take several statements', async () => {
  const db = await openAt(target.create());
  const rows = Array.from({ length: 30 }, (_, n) => [String(n), n === 0 ? null : '\\"\'é'.repeat(20_000)]);
  const columns = [
    { name: 'N', type: { kind: 'integer' } },
    { name: 'a "b"', type: { kind: 'text' } },
  ] as const;
  expect(await db.inDraft((draft) => draft.load(db.relation('s'), tableData(columns, rows)))).toBe(30);
  expect(await db.rows('select sum(n), sum(length("a ""b""")), count(distinct _file) from s')).toEqual([
    [435, 29 * 80_000, 2],
  ]);
});

it("builds the manual's example, and keeps its layout and comments through every way of publishing", async () => {
  const manual = fs.readFileSync(new URL('../../docs/spark.md', import.meta.url), 'utf8');
  const model = manual.split('```sql\n')[1].split('```')[0];
  const p = new TestProject(
    {
      'models/events.sql': model,
      'models/events.yml':
        'models: [{name: events, description: Clicks, config: {persist_docs: {relation: true, columns: true}}, columns: [{name: id, description: Its key}]}]',
    },
    { target },
  );
  const load = async (rows: string, ...flags: string[]) => {
    p.write({ 'seeds/clicks.csv': rows });
    await p.build(...flags);
    expect((await p.rows('show create table events'))[0][0]).toMatch(
      /id BIGINT COMMENT 'Its key'.*PARTITIONED BY \(days\(happened_at\)\).*COMMENT 'Clicks'.*'write.format.default' = 'orc'/s,
    );
    return p.rows('select id, _file from events order by id');
  };
  const [first] = await load('id,happened_at\n1,2024-01-01 10:00:00\n');
  expect(first[1]).toMatch(/happened_at_day=2024-01-01.*\.orc$/);
  expect(await load('id,happened_at\n2,2024-01-02 10:00:00\n')).toEqual([first, [2, expect.any(String)]]);
  expect(await load('id,happened_at\n3,2024-01-03 10:00:00\n', '--full-refresh')).toEqual([[3, expect.any(String)]]);
  expect(await load('id,happened_at,more\n4,2024-01-04 10:00:00,x\n', '--full-refresh')).toHaveLength(1);
});

it("holds back a hook's changes to its own table, and not those to another", async () => {
  const model = (hooks: string, x: number) => ({ 'models/m.sql': `{{ config(${hooks}) }} select ${x} as x` });
  const p = new TestProject(model('', 1), {
    target,
    settings: 'on-run-start: ["create table if not exists log (x int)"]',
  });
  await p.build();
  const widen = "'alter table {{ this }} add column y text', 'update {{ this }} set y = x::text'";
  for (const before of ['delete from {{ this }}', 'drop table if exists {{ this }}']) {
    p.write(model(`pre_hook='${before}', post_hook=[${widen}, 'insert into log select x from m', 'select nope']`, 2));
    await p.fails(1);
    expect(await p.objects('select * from m')).toEqual([{ x: 1 }]);
  }
  expect(await p.rows('select * from log')).toEqual([[2], [2]]);
  p.write(model(`post_hook=[${widen}]`, 3));
  await p.build();
  expect(await p.objects('select * from m')).toEqual([{ x: 3, y: '3' }]);
});

it('checks a project without writing, and refuses --atomic', async () => {
  const p = new TestProject(
    {
      'seeds/s.csv': 'id,price\n1,2.50\n',
      'models/a.sql': 'select id, price * 2 as twice, array(id) as ids from s',
      'models/b.sql': 'select twice, ids[0] as id from a',
      'models/script.sql': `create table made (id bigint not null, gone map<string, int>, old text);
        alter table made add column more text; alter table made drop column gone;
        alter table made rename column old to kept; create index by_id on made (id);`,
      'models/c.sql': 'select id, more, kept from made',
    },
    { target },
  );
  await p.ok('check');
  p.write({ 'models/b.sql': 'select\n  thrice from a' });
  const { exit, text } = await p.run('check');
  expect([exit, text]).toEqual([1, expect.stringMatching(/thrice[\s\S]*b\.sql:2:3/)]);
  expect(await p.fails(2, '--atomic')).toContain('--atomic is not possible on spark');
  expect(await p.rows('show namespaces')).toEqual([]);
});

it('builds a dbt project from a profile of type spark', async () => {
  const { url, schema } = target.create();
  const { hostname, port, searchParams } = new URL(url);
  const server = { type: 'spark', method: 'thrift', host: hostname, port: Number(port), catalog: 'lake', schema };
  const dev = { ...server, server_side_parameters: Object.fromEntries(searchParams) };
  const p = new TestProject({
    'dbt_project.yml': 'name: shop\nprofile: shop',
    'profiles.yml': JSON.stringify({ shop: { target: 'dev', outputs: { dev } } }),
    'seeds/s.csv': 'id,day\n1,2024-01-31\n',
    'models/m.sql': `select cast(id as {{ dbt.type_string() }}) as id, {{ dbt.datediff('day', "date '2024-02-02'", 'day') }} as days,
      '{{ dbt.escape_single_quotes("it's") }}' as word from {{ ref('s') }}`,
  });
  expect(await p.build()).toEqual(['m', 's']);
  expect(await p.rows('select * from m')).toEqual([['1', 2, "it's"]]);
});

it('explores and documents what it built', async () => {
  const p = new TestProject(
    { 'seeds/s.csv': 'kind,amount,day\na,1.5,2024-01-01\nb,3,2024-01-02\na,4,2024-01-05\n' },
    { target },
  );
  await p.build();
  await p.ok('query', 'select * from s where kind = :kind', '--param', 'kind=b', '--output', 'b.csv');
  expect(p.read('b.csv')).toBe('kind,amount,day\nb,3.0,2024-01-02\n');
  for (const [kind, columns, shown] of [
    ['bar', ['kind', 'amount'], '5.5'],
    ['histogram', ['amount'], 'amount'],
    ['boxplot', ['amount'], '1.5'],
    ['line', ['day', 'amount'], '2024-01-05'],
  ] as const) {
    expect((await p.ok('plot', kind, '--table', 's', '-c', ...columns)).stdout).toContain(shown);
  }
  expect((await p.start(['shell'], '\\d\n').done).stdout).toMatch(/^s +table/m);
  await p.ok('docs', 'generate');
  expect(p.read('target/docs/index.html')).toContain('decimal(18,1)');
});
