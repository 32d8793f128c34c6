import fc from 'fast-check';
import { describe, expect, it, onTestFinished } from 'vitest';
import { bind } from '../../src/explore/binds.js';
import { sectionUrl } from '../../src/explore/dsn.js';
import { explore, type QueryOptions, Secrets } from '../../src/index.js';
import { quoteString, STANDARD_QUOTING } from '../../src/sql/index.js';
import { TestProject } from '../support/project.js';
import { duckdbTarget, postgresTarget } from '../support/targets.js';

async function start(p: TestProject) {
  const explorer = await explore({ cwd: p.dir, env: p.env });
  onTestFinished(() => explorer.close());
  const rows = async (sql: string, options?: QueryOptions) =>
    (await (await explorer.connection()).query(sql, options)).at(-1)?.rows;
  return { explorer, connection: await explorer.connection(), rows };
}

describe.each([duckdbTarget, postgresTarget])('an explorer on $name', (target) => {
  it('keeps settings, temporary tables and transactions between statements', async () => {
    const { rows } = await start(new TestProject({}, { target }));
    await rows("set timezone = 'Asia/Tokyo'");
    await rows('create temp table kept as select 1 as n');
    await rows('begin');
    await rows('insert into kept values (2)');
    expect(await rows("select sum(n)::int, current_setting('timezone') from kept")).toEqual([[3, 'Asia/Tokyo']]);
    await rows('rollback');
    expect(await rows('select * from kept')).toEqual([[1]]);
  });

  it('cancels a statement and goes on', async () => {
    const { rows } = await start(new TestProject({}, { target }));
    const aborter = new AbortController();
    const series = 'generate_series(1, 100000)';
    const onAnswer = () => setTimeout(() => aborter.abort(), 20);
    const slow = `select 1; select sum(a + b) from ${series} x(a), ${series} y(b)`;
    await expect(rows(slow, { signal: aborter.signal, onAnswer })).rejects.toThrow('cancelled');
    expect(await rows('select 2')).toEqual([[2]]);
  });

  it('shows rows to one run, or to the whole connection', async () => {
    const { rows, connection } = await start(new TestProject({ 'x.csv': 'n\n4\n' }, { target }));
    const frame = await connection.readFile('x.csv');
    expect(await rows('select * from frame', { tables: { frame } })).toEqual([[4]]);
    await expect(rows('create view v as select * from frame', { tables: { frame } })).rejects.toThrow('this run only');
    await expect(rows('select * from frame')).rejects.toThrow('does not exist');
    expect(await connection.load('scratch', frame, { mode: 'temporary' })).toBe(1);
    expect(await rows('select * from scratch')).toEqual([[4]]);
    expect((await connection.names()).tables).toContainEqual({ name: 'scratch', kind: 'temporary', columns: ['n'] });
  });
});

describe('an explorer', () => {
  it('holds a DuckDB file only while something would be lost', async () => {
    const p = new TestProject({ 'models/m.sql': 'select 1 as n' });
    const { rows, connection } = await start(p);
    await rows("set timezone = 'Asia/Tokyo'; attach 'other.duckdb'; create table other.t as select 5");
    expect(await p.build()).toEqual(['m']);
    expect(await rows("select *, current_setting('timezone') from m, other.t")).toEqual([[1, 5, 'Asia/Tokyo']]);
    await rows('create temp table t as from m');
    expect(connection.locksFile).toBe(true);
    await rows('drop table t');
    expect(connection.locksFile).toBe(false);
  });

  it('sees edited, new and removed files', async () => {
    const p = new TestProject({ 'models/s.sql': '--no-execute\nselect 1' });
    const { rows } = await start(p);
    expect(await rows('from s')).toEqual([[1]]);
    p.write({ 'models/s.sql': '--no-execute\nselect {{ two() }}', 'macros/m.sql': '{% macro two() %}2{% endmacro %}' });
    expect(await rows('from s')).toEqual([[2]]);
    p.remove('models/s.sql');
    await expect(rows('from s')).rejects.toThrow('does not exist');
  });

  it('keeps snippets that read each other, rendered when saved', async () => {
    const { explorer, rows } = await start(new TestProject());
    await explorer.saveSnippet('a', 'select {{ n }} as n, {{ text }} as t', { variables: { n: 1, text: "'{{'" } });
    await explorer.saveSnippet('b-2', 'select n + 1, t from a');
    expect(await rows('from "b-2"', { with: ['b-2'] })).toEqual([[2, '{{']]);
    await expect(explorer.saveSnippet('a', 'from "b-2"')).rejects.toThrow('would read itself');
    await explorer.saveSnippet('a', "select 5 as n, '' as t");
    expect(await rows('from "b-2"')).toEqual([[6, '']]);
  });

  it('switches between connections, each with its own memory', async () => {
    const { explorer, rows } = await start(new TestProject());
    for (const alias of ['one', 'two']) {
      await explorer.connect({ target: 'duckdb://', alias });
      await rows(`create table t as select '${alias}'`);
    }
    await explorer.connect({ target: 'one' });
    expect(await rows('from t')).toEqual([['one']]);
    await expect(explorer.connect({ target: 'dev', alias: 'two' })).rejects.toThrow('in use');
    await explorer.disconnect('one');
    expect(explorer.connections().map(({ alias, current }) => [alias, current])).toEqual([
      ['dev', false],
      ['two', true],
    ]);
  });
});

describe('parameters', () => {
  it.each(['x::n', 'l[1:n]', '{a:n}', 'lambda x:n', 'f(a:=n)', '":n"', '$$:n$$', '/* :n */', 'l[:m]'])(
    'leaves %s',
    (sql) => {
      expect(bind(sql, { n: 1 }, STANDARD_QUOTING).sql.text).toBe(sql);
    },
  );

  it('never looks inside a string', () => {
    const text = fc
      .array(fc.constantFrom(':n', "'", '"', '--', '\\', ' ', '\n'))
      .map((parts) => quoteString(parts.join('')));
    const property = fc.property(text, (string) => {
      expect(bind(`(:n, ${string}, :n)`, { n: 1 }, STANDARD_QUOTING).sql.text).toBe(`($1, ${string}, $1)`);
    });
    fc.assert(property, { seed: 1 });
  });
});

it('keeps any password of a DSN file whole, and secret', () => {
  const p = new TestProject();
  const password = fc.stringMatching(/^[!-~]{4,12}$/);
  const property = fc.property(password, (word) => {
    p.write({
      'odbc.ini': `[a]\ndrivername = postgresql\nusername: u\npassword = ${word}\nhost = h\nquery = {'sslmode': 'require'}`,
    });
    const secrets = new Secrets();
    const url = new URL(sectionUrl('a', { cwd: p.dir, env: {}, secrets }));
    expect([decodeURIComponent(url.password), url.search, secrets.hide(word)]).toEqual([
      word,
      '?sslmode=require',
      '***',
    ]);
  });
  fc.assert(property, { seed: 1 });
});
