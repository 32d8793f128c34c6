import fs from 'node:fs';
import { PassThrough } from 'node:stream';
import { describe, expect, it, vi } from 'vitest';
import { complete } from '../../src/cli/shell/completion.js';
import { isComplete, onOneLine } from '../../src/cli/shell/entry.js';
import { STANDARD_QUOTING } from '../../src/sql/index.js';
import { shop, TestProject } from '../support/project.js';

const metric = 'CREATE METRIC spend AS COLUMNS sum(amount) AS total FROM orders JOINS customer_id DESC: "Money";';

function atTerminal(p: TestProject) {
  const stdin = Object.assign(new PassThrough(), { isTTY: true });
  const { output, done } = p.start(['shell'], stdin);
  /** Types keys, and waits until the shell has answered with this text. */
  async function type(keys: string, answer: string) {
    const from = output.stderr.length;
    stdin.write(keys);
    await vi.waitFor(() => expect(output.stderr.slice(from)).toContain(answer), { timeout: 30_000, interval: 5 });
  }
  return { type, output, leave: () => stdin.write('\x04') && done };
}

describe('the shell', () => {
  it('runs a script of SQL and commands, up to its first error', async () => {
    const p = new TestProject({ ...shop, 'metrics/m.sql': metric });
    await p.build();
    const script =
      "\\dt ord*\n\\d orders\n\\dm\nselect 'a;\n\\q' as text,\n2;\n\\c duckdb:// mem\n\\c\nfrom nope;\nselect 99;";
    const { exit, stdout } = await p.start(['shell'], script).done;
    expect(exit).toBe(1);
    for (const line of [
      /^orders +table$/m,
      /^amount +BIGINT$/m,
      /spend +total +customer_id +Money/,
      /a;\\n\\q +2/,
      /\* +mem/,
    ])
      expect(stdout).toMatch(line);
    expect(stdout).not.toMatch(/regions|^99$/m);
  });

  it('cancels only the query at Ctrl-C, completes, and remembers all but passwords', async () => {
    const p = new TestProject();
    const { type, output, leave } = atTerminal(p);
    await type('', 'dev> ');
    await type('create temp table numbers\ras select 42 as n;\r', 'changed');
    await type('select 1; select sum(hash(range)) from range(1000000000000);\r', '1 row');
    await type('\x03', 'cancelled');
    await type('from numb', 'numb');
    await type('\t', 'ers');
    await type(';\r', '1 row');
    expect(output.stdout).toContain('42');
    await type("select 'password=hunter2';\r", '1 row');
    await type('\\c nosuch://me:hunter2@here/db\r', 'unknown kind of database');
    expect(await leave()).toMatchObject({ exit: 0 });
    expect(p.read('.slsb_history')).toMatch(/^"create temp table numbers as select 42 as n;"\n/);
    expect(p.read('.slsb_history')).not.toContain('hunter2');
    expect(fs.statSync(p.path('.slsb_history')).mode & 0o077).toBe(0);

    const next = atTerminal(p);
    await next.type('', 'dev> ');
    await next.type('\x1b[A', 'from numbers;');
    await next.type('\x03', '^C');
    await next.leave();
  });
});

it.each([
  ['select 1; -- done', true],
  ["select ';", false],
  ['select 1 -- ;', false],
  ['{% for x in xs %} select 1;', false],
  ['create function f() returns int begin atomic select 1;', false],
  ['create function f() returns int begin atomic select 1; end;', true],
])('%s is complete: %s', (text, expected) => {
  expect(isComplete(text, STANDARD_QUOTING)).toBe(expected);
});

it('recalls an entry on one line only if it means the same', () => {
  expect(onOneLine('select 1, -- one\n  2;', STANDARD_QUOTING)).toBe('select 1, 2;');
  expect(onOneLine("select 'a\nb';", STANDARD_QUOTING)).toBeUndefined();
});

it.each([
  ['SEL|', ['SELECT']],
  ['select * from or|', ['orders']],
  ['select am| from orders', ['amount']],
  ['select o.| from orders as o', ['"Paid At"', 'amount']],
  ['select "pa| from orders', ['"Paid At"']],
  ['from raw.|', ['events']],
  ['chain spend, s|', ['spend']],
  ["select 'or|", []],
])('completes %s', (text, expected) => {
  const tables = [
    { name: 'orders', kind: 'table', columns: ['amount', 'Paid At'] },
    { schema: 'raw', name: 'events', kind: 'table', columns: ['ambient'] },
  ];
  const metrics = [{ name: 'spend', collection: 'personal', columns: [], keys: [] }];
  expect(complete(text.split('|')[0] ?? '', text.replace('|', ''), { tables, metrics }, STANDARD_QUOTING)[0]).toEqual(
    expected,
  );
});
