import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { type Files, TestProject } from '../support/project.js';
import { scratchFolder } from '../support/targets.js';

const VIEW = "{{ config(materialized='view') }} ";
const hooked = (hook: string) => `{{ config(post_hook=${JSON.stringify(hook)}) }} select * from s`;
const seed = (rows: string) => ({ 'seeds/s.csv': `k,x\n${rows}\n` });
const tested = { 'models/a.yml': 'models: [{name: a, columns: [{name: x, tests: [not_null]}]}]' };

function contents(folder: string): Record<string, string> {
  const names = fs.readdirSync(folder, { recursive: true, encoding: 'utf8' });
  const files = names.filter((name) => fs.statSync(path.join(folder, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, fs.readFileSync(path.join(folder, name), 'latin1')]));
}

const EXPORTS = [
  ["copy {{ this }} to 'out/a.csv'", "'out/a.csv'"],
  ["copy (select * from {{ this }}) to 'out/a.parquet' (compression zstd)", "read_parquet(['out/*.parquet'])"],
  ['copy {{ this }} to "out/a.csv.gz"', "'out/**/*.csv.gz'"],
  ["copy {{ this }} to 'out/parts' (format csv, partition_by (k), overwrite)", "read_csv('out/parts/*/*.csv')"],
  ["copy {{ this }} to 'out/parts' (format csv, per_thread_output, overwrite_or_ignore)", "'out/*/*.csv'"],
  ["export database 'out/all'", "'out/all/a.csv'"],
];

describe('a file that a node writes', () => {
  it.each([...EXPORTS, ["copy {{ this }} to ('out/' || 'a.csv')", "'out/a.csv'"]])(
    'changes only with the node: %s',
    async (hook, from) => {
      const p = new TestProject({ ...seed('1,1'), ...tested, 'out/kept': 'kept', 'models/a.sql': hooked(hook) });
      await p.build();
      const before = contents(p.path('out'));
      p.write(seed('2,2\n3,'));
      await p.fails(1);
      expect(contents(p.path('out'))).toEqual(before);
      p.write(seed('2,5'));
      await p.build();
      expect(await p.rows(`select x from ${from}`)).toEqual([[5]]);
      expect(p.read('out/kept')).toBe('kept');
      expect(JSON.stringify(contents(p.path('out'))) + fs.readdirSync(p.path('target'))).not.toContain('slsb-held');
    },
  );

  describe.each([[[]], [['--atomic']]])('with %j', (flags) => {
    it.each(EXPORTS)('comes before its readers, which are then current: %s', async (hook, from) => {
      const p = new TestProject({
        ...seed('1,1'),
        'out/kept': '',
        'models/a.sql': hooked(hook),
        'models/b.sql': `select x from ${from}`,
        'models/v.sql': `${VIEW}select x from ${from}`,
        'models/c.sql': 'select x from v',
      });
      await p.build(...flags);
      expect(await p.build(...flags)).toEqual([]);
      p.write(seed('2,5'));
      await p.build(...flags);
      expect(await p.rows('from b union all from c union all from v')).toEqual([[5], [5], [5]]);
      expect(await p.build(...flags)).toEqual([]);
    });
  });

  it('is seen by the rest of the node and by its tests, also through an older view', async () => {
    const p = new TestProject({
      ...seed('1,1'),
      'out.csv': 'k,x\n0,0\n',
      'models/a.sql': `create table a as select * from s; copy a to 'out.csv';
        insert into a from 'out.csv'; insert into a from old_view; copy a from 'out.csv'`,
      'tests/fresh.sql': "--with a\nselect * from read_csv('out' || '.csv') where x = 0",
    });
    await p.ok('query', "create view old_view as from 'out.csv'");
    await p.build();
    expect(await p.rows('select x, count(*) from a group by x')).toEqual([[1, 4]]);
  });

  it("keeps DuckDB's rules for a folder that is not empty", async () => {
    const copy = (option: string) => ({
      'models/a.sql': hooked(`copy {{ this }} to 'parts' (format csv, partition_by (k)${option})`),
    });
    const p = new TestProject({ ...seed('1,1'), ...copy(', append') });
    await p.build();
    await p.build('--force');
    expect(await p.rows("select count(*) from 'parts/*/*.csv'")).toEqual([[2]]);
    p.write(copy(''));
    expect(await p.fails(1)).toContain(`"${p.path('parts')}" is not empty`);
    p.write({ 'models/a.sql': hooked("copy {{ this }} to 'nowhere/a.csv'") });
    expect(await p.fails(1)).toContain('its folder does not exist');
  });

  it('is written again if a reader misses it, or if what it is made of changes', async () => {
    const p = new TestProject({
      ...seed('1,1'),
      'models/other.sql': 'select 1 as y',
      'models/a.sql': hooked("copy (from {{ this }}, other) to 'out.csv'"),
      'models/b.sql': "select y from 'out.csv'",
    });
    await p.build();
    p.remove('out.csv');
    expect(await p.build()).toEqual(['a', 'b']);
    p.write({ 'models/other.sql': 'select 2 as y' });
    await p.build();
    expect(await p.rows('from b')).toEqual([[2]]);
  });

  it('makes no cycle for a reader that the writer needs', async () => {
    const p = new TestProject({
      'last.csv': 'n\n0\n',
      'models/before.sql': "from 'last.csv'",
      'models/next.sql': `{{ config(post_hook="copy {{ this }} to 'last.csv'") }} select n + 1 as n from before`,
    });
    await p.build();
    await p.build();
    expect(p.read('last.csv')).toBe('n\n2\n');
  });

  it("is read in a script's own order", async () => {
    const p = new TestProject({
      'n.csv': 'n\n0\n',
      'models/script.sql': `create table early as from 'n.csv'; create table a as select 1 as n;
        copy a to 'n.csv'; create table late as from 'n.csv'`,
    });
    await p.build();
    expect(await p.rows('select early.n as e, late.n as l from early, late')).toEqual([[0, 1]]);
  });

  it('keeps its real path in a view and in an export that are made before it is published', async () => {
    const hook = `copy {{ this }} to 'out.csv'; create view shown as from 'out.csv'; comment on view shown is 'kept';
      export database 'all'`;
    const p = new TestProject({ ...seed('1,4'), 'models/a.sql': hooked(hook) });
    await p.build();
    expect(await p.rows('select x, comment from shown, duckdb_views() where not internal')).toEqual([[4, 'kept']]);
    expect(p.read('all/schema.sql')).toContain(`"${p.path('out.csv')}"`);
  });

  it('reaches a stream only once the tests have passed', async () => {
    const p = new TestProject({
      ...seed('7,'),
      ...tested,
      'models/a.sql': hooked("copy {{ this }} (k) to 'pipe' (format csv, use_tmp_file false)"),
    });
    execFileSync('mkfifo', [p.path('pipe')]);
    const pipe = fs.openSync(p.path('pipe'), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
    onTestFinished(() => fs.closeSync(pipe));
    await p.fails(1);
    p.write(seed('8,1'));
    await p.build();
    expect(fs.readFileSync(pipe, 'utf8')).toBe('k\n8\n');
  });
});

describe('a file of the same name in the current folder', () => {
  const data = (value: number): Files => ({ 'data/d.csv': `x\n${value}\n`, 'd.csv': `x\n${value}\n` });

  function enterDecoys(): string {
    const [start, folder] = [process.cwd(), scratchFolder()];
    fs.mkdirSync(path.join(folder, 'data'));
    for (const [name, text] of Object.entries(data(9))) fs.writeFileSync(path.join(folder, name), text);
    process.chdir(folder);
    onTestFinished(() => process.chdir(start));
    return folder;
  }

  const SOURCES = [
    "'data/*.csv'",
    "read_csv('**/d.csv')",
    '"data/d.csv"',
    'd.csv',
    "(select 1) one, 'data/d.csv'",
    "read_csv(array['data/d.csv', $$d.csv$$])",
    "read_csv('data/' || 'd.csv')",
    "(pivot 'd.csv' on x > 0 using max(x) group by x)",
  ];
  const queries = SOURCES.map((from) => `select max(x) as x from ${from}`);

  it('is not read by a model', async () => {
    const p = new TestProject({ ...data(1), 'models/m.sql': queries.join(' union ') });
    enterDecoys();
    await p.build();
    expect(await p.rows('from m')).toEqual([[1]]);
  });

  it('is not read through views that were built before it came', async () => {
    const p = new TestProject({
      ...data(1),
      'models/v.sql': VIEW + queries.slice(0, -2).join(' union '),
      'models/w.sql': `${VIEW}select v.x from v`,
    });
    await p.build();
    enterDecoys();
    p.write({ 'models/m.sql': 'select w.x from w' });
    await p.build();
    expect(await p.rows('from m union from main.w')).toEqual([[1]]);
  });

  it('is not written, and is refused where slsb cannot tell that it is a path', async () => {
    const p = new TestProject(data(1));
    const folder = enterDecoys();
    const before = contents(folder);
    await p.ok('query', `copy (select 2 as x) to ('d' || '.csv'); copy (select 3 as x) to "data/d.csv"`);
    expect([p.read('d.csv'), p.read('data/d.csv'), contents(folder)]).toEqual(['x\n2\n', 'x\n3\n', before]);
    for (const query of ["from query_table('d.csv')", "from query('from ''d.csv''')"]) {
      expect((await p.run('query', query)).text).toContain('d.csv would be found in the current folder');
    }
  });
});
