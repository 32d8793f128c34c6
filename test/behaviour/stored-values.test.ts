import fs from 'node:fs';
import { describe, expect, it } from 'vitest';
import { TestProject } from '../support/project.js';
import { duckdbTarget, having, postgresTarget, type TestTarget, testTargets } from '../support/targets.js';

const incremental = (config: string) => ({
  'models/m.sql': `{{ config(materialized='incremental', ${config}) }} select * from src`,
});
const snapshot = (config = "strategy='check', check_cols='all'") => ({
  'snapshots/h.sql': `{% snapshot h %}{{ config(unique_key='id', ${config}) }} select * from src {% endsnapshot %}`,
});
const source = (query: string) => ({ 'models/src.sql': query });
const zoned = ({ place }: TestProject, TimeZone: string) => ({
  'slsb.yml': `name: shop\ntargets:\n  dev: ${JSON.stringify({ ...place, options: { settings: { TimeZone } } })}`,
});

async function built(target: TestTarget, files: Record<string, string>, ...queries: string[]) {
  const p = new TestProject(files, { target });
  for (const query of queries) {
    p.write(source(query));
    await p.build();
  }
  return p;
}

/** A stored value, a new one, and what the two then are as text. */
type Change = [old: string, fresh: string, ...texts: (string | RegExp | null)[]];

const EVERYWHERE: Change[] = [
  ['1', 'cast(1.25 as float8)', /^1(\.0)?$/, '1.25'],
  ['cast(2.75 as float8)', '4', '2.75', /^4(\.0)?$/],
  ['7', 'cast(8 as float8)', '7', '8'],
  ['cast(1.25 as decimal(3, 2))', '123456', '1.25', '123456.00'],
  ['cast(1.5 as decimal(3, 1))', 'cast(0.1 as float8) + cast(0.2 as float8)', '1.5', '0.30000000000000004'],
  ['9007199254740993', 'cast(0.5 as float8)', /^9007199254740993(\.0)?$/, '0.5'],
  ['cast(0.5 as float8)', '9007199254740993', '0.5', /^9007199254740993(\.0)?$/],
  ['cast(0.5 as real)', 'cast(0.123456789 as float8)', '0.5', '0.123456789'],
  ['cast(0.1 as real)', 'cast(0.123456789012 as float8)', '0.1', '0.123456789012'],
  ['cast(0.25 as real)', 'cast(cast(0.1 as real) as float8)', '0.25', '0.10000000149011612'],
  ['cast(0.25 as float8)', 'cast(0.1 as real)', '0.25', '0.1'],
  ['array[cast(0.1 as real)]', 'array[cast(0.123456789012 as float8)]', /^.0\.1.$/, /^.0\.123456789012.$/],
  ['1', "cast('NaN' as float8)", /^1(\.0)?$/, /^nan$/i],
  ['9223372036854775807', 'cast(9999999999999999999 as decimal(19, 0))', '9223372036854775807', '9999999999999999999'],
  ["cast('01234' as text)", '90210', '01234', '90210'],
  ['90210', "cast('01234' as text)", '90210', '01234'],
  ['90210', "cast('n/a' as text)", '90210', 'n/a'],
  ["cast('ab' as varchar(2))", "cast('abc  ' as text)", 'ab', 'abc  '],
  ["date '2020-01-01'", "timestamp '2020-01-02 03:04:05'", '2020-01-01 00:00:00', '2020-01-02 03:04:05'],
  ["timestamp '2020-01-02 03:04:05'", "date '2020-01-01'", '2020-01-02 03:04:05', '2020-01-01 00:00:00'],
  ["cast('2020-01-01' as timestamp(0))", "timestamp '2020-01-01 00:00:00.75'", '2020-01-01 00:00:00', /00\.75$/],
  ['cast(null as integer)', "date '2020-01-01'", null, '2020-01-01'],
  ['array[1]', 'array[1.5]', /^.1(\.0)?.$/, /^.1\.5.$/],
];
const ON_DUCKDB: Change[] = [
  ["{'a': 1, 'b': 2}", "{'c': 0.5, 'a': 3}", "{'a': 1, 'b': 2, 'c': NULL}", "{'a': 3, 'b': NULL, 'c': 0.5}"],
  ["[{'a': 1}]", "[{'a': 1.5}]", "[{'a': 1.0}]", "[{'a': 1.5}]"],
  ['cast(255 as utinyint)', 'cast(-1 as tinyint)', '255', '-1'],
  ['cast(-1 as bigint)', 'cast(18446744073709551615 as ubigint)', '-1', '18446744073709551615'],
  ["cast('a' as enum('a'))", "cast('b' as enum('b'))", 'a', 'b'],
  ["timestamp '2020-01-01'", "timestamp_ns '2020-01-01 00:00:00.123456789'", '2020-01-01 00:00:00', /123456789$/],
  ["cast('[1]' as json)", "'no json'", '[1]', 'no json'],
];

describe.each(testTargets.flatMap((target) => having('postgres-sql', target)))('stored values on $name', (target) => {
  const changes = [...EVERYWHERE, ...(target === duckdbTarget ? ON_DUCKDB : [])];
  const row = (id: number) => `select ${id} as id, ${changes.map((change, at) => `${change[id - 1]} as c${at}`)}`;

  it.each([
    ['m', incremental("unique_key='id'")],
    ['m', incremental("on_schema_change='sync_all_columns', indexes=[{'columns': ['c0']}]")],
    ['m', incremental("unique_key='id', incremental_strategy='delete+insert', on_schema_change='append_new_columns'")],
    ['h', snapshot()],
  ])('%s keeps old and new values when their types change: %j', async (table, files) => {
    const p = await built(target, files, row(1), row(2));
    const texts = changes.map((_, at) => `cast(c${at} as text) as c${at}`);
    const wanted = (text: Change[2]) => (text instanceof RegExp ? expect.stringMatching(text) : text);
    expect(await p.rows(`select ${texts} from ${table} order by id`)).toEqual(
      [2, 3].map((side) => changes.map((change) => wanted(change[side]))),
    );
    await p.ok('check');
    await p.build('--force');
    expect(await p.rows(`select count(distinct id) as ids, count(*) > 2 as grew from ${table}`)).toEqual([
      [2, Object.values(files)[0].includes('sync_all_columns')],
    ]);
  });

  it.each([
    ["date '2020-01-01'", '17', /17/],
    ["time '10:00'", "timestamp '2020-01-02 03:04:05'", /2020-01-02 03:04:05/],
    ...(target === duckdbTarget ? [['9007199254740993', '1e300', /1e\+300[\s\S]*9007199254740993/] as const] : []),
  ])('fails with a value where no type holds %s and %s', async (old, fresh, value) => {
    const p = await built(target, { ...incremental(''), ...snapshot() }, `select 1 as id, ${old} as v`);
    const before = await p.rows('select m.v, h.v as w from m, h');
    p.write(source(`select 2 as id, ${fresh} as v`));
    const text = await p.fails(1);
    expect(text.match(/error: no type holds/g)).toHaveLength(2);
    expect(text).toMatch(value);
    expect(await p.rows('select m.v, h.v as w from m, h')).toEqual(before);
  });

  it('does not match keys that differ only in what the old type would cut', async () => {
    const files = { ...incremental("unique_key='id + 0'"), ...snapshot() };
    const p = await built(
      target,
      files,
      'select 5000000000 as id union all select 1',
      'select 2 as id',
      'select 1.25 as id',
    );
    for (const table of ['m', 'h'])
      expect(await p.rows(`select cast(id as float8) from ${table} order by 1`)).toEqual([[1], [1.25], [2], [5e9]]);
  });

  it('keeps two moments that have one local time', async () => {
    const p = new TestProject({ ...incremental(''), ...source("select timestamp '2020-01-01' as v") }, { target });
    p.write(zoned(p, 'Europe/Berlin'));
    await p.build();
    p.write(
      source("select timestamptz '2020-10-25 00:30:00+00' as v union all select timestamptz '2020-10-25 01:30:00+00'"),
    );
    await p.build();
    expect((await p.rows('select v from m order by 1')).flat()).toEqual([
      '2019-12-31 23:00:00+00',
      '2020-10-25 00:30:00+00',
      '2020-10-25 01:30:00+00',
    ]);
  });

  it('follows a contract, and never cuts to it', async () => {
    const contract = (size: number, id = 'integer') => ({
      'models/m.yml': `models: [{name: m, columns: [{name: id, data_type: ${id}}, {name: v, data_type: 'decimal(9, ${size})'}]}]`,
    });
    const files = { ...incremental("contract={'enforced': true}"), ...contract(2) };
    const p = await built(target, files, 'select 1 as id, 1.25 as v');
    p.write({ ...contract(1, 'bigint'), ...source('select cast(2 as bigint) as id, 1.5 as v') });
    expect(await p.fails(1)).toContain('the stored value 1.25');
    p.write(contract(3, 'bigint'));
    await p.build();
    expect((await p.rows('select cast(v as text) from m order by id')).flat()).toEqual(['1.250', '1.500']);
  });

  it('keeps a key, a default, a comment and an index through a change of types', async () => {
    const files = incremental("unique_key='id', on_schema_change='sync_all_columns'");
    const p = await built(target, files, 'select 1 as id, 1 as v, 1 as gone');
    await p.ok(
      'query',
      `alter table m add primary key (id); alter table m alter v set default 7; comment on column m.v is 'kept';
      create unique index by_v on m (v); create index by_gone on m (gone)`,
    );
    p.write(source('select 2.5 as id, 5000000000 as v, 1 as more'));
    await p.build();
    await p.ok('query', 'insert into m (id) values (3)');
    expect((await p.rows('select v from m order by id')).flat()).toEqual([1, 5e9, 7]);
    for (const values of ['3, 8', '4, 7'])
      expect((await p.run('query', `insert into m (id, v) values (${values})`)).text).toMatch(/duplicate key/i);
    const comment =
      target === duckdbTarget
        ? "comment from duckdb_columns() where table_name = 'm' and column_name = 'v'"
        : "col_description('m'::regclass, 2)";
    expect(await p.rows(`select ${comment}`)).toEqual([['kept']]);
    p.write(source('select 9.125 as id, 7 as v, 1 as more'));
    expect(await p.fails(1)).toMatch(/duplicate/i);
  });

  it('makes the indexes that are added to the config, on expressions too', async () => {
    const query = (id: number) => `select 1 as id, 'A${id}' as v, 1 as "a-b"`;
    const p = await built(target, { ...incremental("unique_key='id'"), ...snapshot() }, query(1));
    const entries = [`"replace(v, 'A', 'b')"`, "'id DESC', 'v'", "'id + 1'", "'a-b'"].map(
      (list) => `{'columns': [${list}]}`,
    );
    const indexes = `indexes=[${entries}, {'columns': ['v']}, {'columns': ['v'], 'unique': true}, {'columns': ['v'], 'type': 'hash'}]`;
    p.write({ ...incremental(`unique_key='id', ${indexes}`), ...source(query(2)) });
    p.write(snapshot(`strategy='check', check_cols='all', ${indexes}`));
    await p.ok('check');
    await p.build();
    await p.build('--force');
    const list =
      target === duckdbTarget
        ? 'sql from duckdb_indexes()'
        : 'indexdef from pg_indexes where schemaname = current_schema()';
    const made = (await p.rows(`select ${list}`)).flat();
    expect(made).toHaveLength(14);
    expect(made.filter((sql) => String(sql).includes("'A'"))).toHaveLength(2);
  });

  it('makes new indexes beside a key whose type changes, and from a hook', async () => {
    const p = await built(target, incremental("unique_key='id'"), 'select 1 as id, 1 as v');
    await p.ok('query', 'alter table m add primary key (id)');
    const indexed = (more = '') => incremental(`unique_key='id', indexes=[{'columns': ['id', 'v']}]${more}`);
    p.write({ ...indexed(), ...source('select 2.5 as id, 1 as v') });
    await p.build();
    const list =
      target === duckdbTarget
        ? 'duckdb_indexes()'
        : "pg_indexes where schemaname = current_schema() and indexname <> 'm_pkey'";
    expect(await p.rows(`select count(*) from ${list}`)).toEqual([[1]]);
    p.write(
      indexed(", post_hook=['update {{ this }} set w = 2', 'create index if not exists by_v on {{ this }} (v)']"),
    );
    await p.ok('query', 'alter table m add column w integer');
    p.write(source('select 2.5 as id, 1 as v, 1 as w'));
    await p.build();
    expect(await p.rows(`select count(*) from ${list}`)).toEqual([[2]]);
    expect((await p.rows('select w from m')).flat()).toEqual([2, 2]);
  });

  it('makes a new index after a hook has updated rows', async () => {
    const p = await built(target, incremental(''), 'select 1 as v');
    p.write(incremental("pre_hook='update {{ this }} set v = 2', indexes=[{'columns': ['v'], 'unique': true}]"));
    await p.build();
    expect((await p.run('query', 'insert into m values (2)')).text).toMatch(/duplicate key/i);
  });

  it("loads rows with the manual's filter after an empty first build", async () => {
    const manual = fs.readFileSync(new URL('../../docs/incremental.md', import.meta.url), 'utf8');
    const files = { 'models/order_log.sql': /```sql\n([^`]*)/.exec(manual)?.[1] ?? '' };
    const header = 'id,ordered_on,status\n';
    const p = new TestProject({ ...files, 'seeds/orders.csv': header }, { target });
    await p.build();
    await p.build();
    p.write({ 'seeds/orders.csv': `${header}1,2020-01-01,paid\n` });
    await p.build();
    expect(await p.rows('select * from order_log')).toEqual([[1, '2020-01-01', 'paid']]);
  });

  it.each(['append', 'merge', 'delete+insert'])('counts 0 rows exactly when %s changes none', async (strategy) => {
    const files = incremental(`unique_key='id', incremental_strategy='${strategy}'`);
    const p = await built(target, files, 'select 1 as id, 1 as v');
    const count = async (query: string) => {
      p.write(source(query));
      return /"name":"m".*"rows":(\d+)/.exec((await p.ok('build', '--json')).stdout)?.[1];
    };
    expect(await count('select 1 as id, 2 as v')).toBe('1');
    expect(await count('select 1 as id, 2 as v where false')).toBe('0');
  });

  it('lets the predicates of delete+insert read the new rows', async () => {
    const predicates = "['DBT_INTERNAL_SOURCE.v > DBT_INTERNAL_DEST.v', 'v > 0']";
    const files = incremental(
      `unique_key='id', incremental_strategy='delete+insert', incremental_predicates=${predicates}`,
    );
    const rows = (list: string) => `select * from (values ${list}) t (id, v)`;
    const p = await built(target, files, rows('(1, 5), (2, 5), (3, 0)'), rows('(1, 6), (2, 4), (3, 1)'));
    expect((await p.rows('select id * 10 + v from m order by 1')).flat()).toEqual([16, 24, 25, 30, 31]);
  });

  describe('a snapshot', () => {
    const TIMED = "strategy='timestamp', updated_at='seen'";
    const faults = `select count(*) from h a, h b where a.id = b.id and (a.dbt_valid_to < a.dbt_valid_from
      or a.dbt_scd_id <> b.dbt_scd_id and a.dbt_valid_from <= b.dbt_valid_from and coalesce(a.dbt_valid_to > b.dbt_valid_from, true))`;

    it.each(['ignore', 'invalidate', 'new_record'])('has no overlap when rows return under %s', async (mode) => {
      const rows = (seen: string, filter = 'true') =>
        `select * from (values (1, timestamp '${seen}'), (2, timestamp '2999-01-01')) t (id, seen) where ${filter}`;
      const steps = [rows('2020-01-01'), rows('2020-01-01', 'false'), rows('2020-01-01'), rows('2021-01-01')];
      const p = await built(target, snapshot(`${TIMED}, hard_deletes='${mode}'`), ...steps);
      await p.build('--force');
      expect(await p.rows(faults)).toEqual([[0]]);
      expect(await p.rows('select count(*) as n, count(distinct dbt_scd_id) as ids from h')).toEqual([
        { ignore: [3, 3], invalidate: [5, 5], new_record: [7, 7] }[mode],
      ]);
      expect((await p.rows('select seen from h where dbt_valid_to is null order by id')).flat()).toEqual([
        '2021-01-01 00:00:00',
        '2999-01-01 00:00:00',
      ]);
    });

    it('writes UTC, and goes on from times that lie ahead', async () => {
      const p = new TestProject({ ...snapshot(), ...source('select 1 as id, 1 as v') }, { target });
      p.write(zoned(p, 'Asia/Tokyo'));
      await p.build();
      expect(await p.rows("select dbt_valid_from <= now() at time zone 'UTC' from h")).toEqual([[true]]);
      await p.ok('query', "update h set dbt_valid_from = dbt_valid_from + interval '9 hours'");
      for (const v of [2, 3]) {
        p.write({ ...zoned(p, 'America/Lima'), ...source(`select 1 as id, ${v} as v`) });
        await p.build();
      }
      expect(await p.rows(faults)).toEqual([[0]]);
      expect((await p.rows('select v from h order by dbt_valid_from')).flat()).toEqual([1, 2, 3]);
    });

    it('keeps the time of day that updated_at gains', async () => {
      const seen = ["date '2020-01-01'", "timestamp '2020-01-01 10:00'", "timestamp '2020-01-01 11:00'"];
      const p = await built(target, snapshot(TIMED), ...seen.map((time) => `select 1 as id, ${time} as seen`));
      expect((await p.rows('select dbt_valid_to from h order by dbt_valid_from')).flat()).toEqual([
        '2020-01-01 10:00:00',
        '2020-01-01 11:00:00',
        null,
      ]);
    });

    it('follows dbt_valid_to_current, and leaves closed versions closed', async () => {
      const marked = (mark: string) => snapshot(`strategy='check', check_cols='all', hard_deletes='invalidate'${mark}`);
      const mark = (day: string) => `, dbt_valid_to_current="date '${day}'"`;
      const p = await built(target, marked(''), 'select 1 as id union all select 2', 'select 1 as id');
      for (const day of ['9999-12-31', '2199-01-01', undefined]) {
        p.write(marked(day ? mark(day) : ''));
        await p.build();
        expect(
          await p.rows("select id, cast(dbt_valid_to as date) from h where id = 1 or dbt_valid_to > date '2190-01-01'"),
        ).toEqual([[1, day ?? null]]);
      }
    });

    it('revives a deleted row after hard_deletes has changed', async () => {
      const mode = (name: string) => snapshot(`strategy='check', check_cols='all', hard_deletes='${name}'`);
      const p = await built(target, mode('new_record'), 'select 1 as id', 'select 1 as id where false');
      p.write({ ...mode('ignore'), ...source('select 1 as id') });
      await p.build();
      expect((await p.rows('select dbt_is_deleted from h order by dbt_valid_from')).flat()).toEqual([
        'False',
        'True',
        'False',
      ]);
    });

    it('compares json, and columns with the names of aliases', async () => {
      const other = target === duckdbTarget ? "{'id': 7}" : 'point(1, 2)';
      const query = (json: string) =>
        `select 1 as id, cast('${json}' as json) as v, ${[...'hst'].map((name) => `${other} as ${name}`)}`;
      const p = await built(target, snapshot(), query('[1]'), query('[2]'));
      await p.build('--force');
      expect(await p.rows('select count(*) from h')).toEqual([[2]]);
    });
  });

  describe('a unit test', () => {
    const unitTest = (value: string, model: string, given: string, expected: string) =>
      new TestProject(
        {
          ...source(`select ${value} as v`),
          'models/m.sql': `select ${model} as v from src`,
          'models/u.yml': `unit_tests:\n  - {name: u, model: m, given: [{input: src, rows: [{v: ${given}}]}], expect: ${expected}}`,
        },
        { target },
      );
    const only = (cases: string[][], wanted: TestTarget) => (target === wanted ? cases : []);

    it.each([
      ['1', 'v * 2', '1.25', '2.5'],
      ['1', 'v', '5000000000', '5000000000'],
      ['cast(1 as decimal(30, 20))', 'cast(v as text)', '0.10000000000000000001', "'0.10000000000000000001'"],
      ['cast(1 as float8)', 'v / 3', '1', '0.3333333333333333'],
      ['cast(1 as real)', 'v', '0.1', '0.1'],
      ["date '2020-01-01'", 'extract(hour from cast(v as timestamp))', "'2020-01-01 10:00:00'", '10'],
      ["timestamp '2020-01-01'", 'v', '2020-01-01', "'2020-01-01T00:00:00.000Z'"],
      ["cast('a' as varchar(1))", 'length(v)', 'abc', '3'],
      ['array[1]', 'v', '[1.5, null]', '[1.50, null]'],
      ["array['a']", 'v[1]', `['a,"b''']`, `'a,"b'''`],
      ['array[array[1]]', 'v[2][1]', '[[1], [2]]', '2'],
      ['array[1]', 'v', '[]', '[]'],
      ["cast('1' as json)", 'cast(v as text)', '{a: [0.10000000000000000001]}', `'{"a":[0.10000000000000000001]}'`],
      ...only([["{'a': 1, 'b c': [1]}", 'v.a + v."b c"[1]', '{a: 0.5, b c: [0.25]}', '0.75']], duckdbTarget),
      ...only(
        [
          ["{'a': 1}", 'v.a', `"{'a': 0.5}"`, '0.5'],
          ["map {'a': 1}", "v['k']", '{k: 0.5}', '0.5'],
        ],
        duckdbTarget,
      ),
      ...only([['array[cast(1 as decimal(3, 1))]', 'v[1]', "'{0.125}'", '0.125']], postgresTarget),
    ])('over %s, as %s, takes %s and gives %s', async (value, model, given, expected) => {
      expect(await unitTest(value, model, given, `{rows: [{v: ${expected}}]}`).build()).toEqual(['m', 'src']);
    });

    it.each([
      ['1', '1', '{rows: [{v: 1.4}]}'],
      ['1', '1', '{format: sql, rows: select 1.4 as v}'],
      ['cast(1 as decimal(9, 2))', '0.1', '{rows: [{v: 0.10000000000000000001}]}'],
      ['cast(1 as float8)', '9007199254740992', '{rows: [{v: 9007199254740993}]}'],
      ["date '2020-01-01'", '2020-01-01', "{rows: [{v: '2020-01-01 10:00:00'}]}"],
      ["timestamp '2020-01-01'", '2020-01-01', "{rows: [{v: '2020-01-01 00:00:00.0000001'}]}"],
      ['array[1]', '[1]', '{rows: [{v: [1.4]}]}'],
      ...only([["{'a': 1}", '{a: 1}', `{format: sql, rows: "select {'a': 1, 'b': 2} as v"}`]], duckdbTarget),
    ])('over %s, given %s, does not pass for %s', async (value, given, expected) => {
      expect(await unitTest(value, 'v', given, expected).fails(1)).toMatch(/not give the expected rows|cannot hold/);
    });
  });
});
