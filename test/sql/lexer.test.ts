import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  embeddable,
  inDoubleQuotes,
  quoteName,
  quoteString,
  readQuery,
  STANDARD_QUOTING,
  splitStatements,
  terminated,
  tokenize,
  unquote,
} from '../../src/sql/index.js';
import { targetAt } from '../targets/harness.js';
import { openShop, rowsOf } from './shop.js';

const shop = await openShop();
const lex = (sql) => tokenize(sql, STANDARD_QUOTING).map(({ kind, start, end }) => `${kind} ${sql.slice(start, end)}`);

test('every kind of token', () => {
  expect(lex(`é$1 'a''b' e'\\'' "q""" $t$ $$ $t$ /* /* */ */ 1_0.5e-3 .5 $1 $n ? ::*/ -- x`)).toEqual([
    'word é$1',
    "string 'a''b'",
    "string e'\\''",
    'quoted "q"""',
    'string $t$ $$ $t$',
    'comment /* /* */ */',
    'number 1_0.5e-3',
    'number .5',
    'parameter $1',
    'parameter $n',
    'parameter ?',
    'symbol ::',
    'symbol *',
    'symbol /',
    'comment -- x',
  ]);
});

describe.each([
  ['duckdb:///:memory:', ['"']],
  ['postgresql://ada@localhost/db', ['"']],
  ['spark://localhost/lake', ['"', '`']],
])('in the dialect of %s', (url, nameQuotes) => {
  const { quoting } = targetAt({ url }).dialect;
  const text = fc.string({ unit: fc.constantFrom(...`'"\`$\\/*-eE1._ \n;a`), maxLength: 30 });

  test('tokens cover everything but white space, in order', () => {
    const property = fc.property(text, (sql) => {
      let done = 0;
      for (const { start, end } of tokenize(sql, quoting)) {
        expect([sql.slice(done, start).trim(), start >= done && end > start]).toEqual(['', true]);
        done = end;
      }
      expect([sql.slice(done).trim(), done <= sql.length]).toEqual(['', true]);
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  test('a quoted name holds any text, and ends no statement', () => {
    const property = fc.property(text, fc.constantFrom(...nameQuotes), (name, quote) => {
      const written = quote + name.replaceAll(quote, quote + quote) + quote;
      const sql = `select ${quoteString(name)} from ${written}; from ${written}.t`;
      const reads = splitStatements(sql, quoting).map((statement) => readQuery(statement.text, quoting).relations);
      expect(reads.map(([read]) => read.parts[0])).toEqual(Array(2).fill({ text: name, quoted: true }));
      expect(readQuery(inDoubleQuotes(sql, quoting), STANDARD_QUOTING).relations[0].parts[0].text).toBe(name);
    });
    fc.assert(property, { seed: 1, numRuns: 300 });
  });

  test('a backtick is an operator unless it quotes names', () => {
    const kinds = tokenize('`a`', quoting).map(({ kind }) => kind);
    expect(kinds).toEqual(nameQuotes.includes('`') ? ['quoted'] : ['symbol', 'word', 'symbol']);
  });
});

test('quoted names and strings come back whole from the database', async () => {
  const texts = fc.sample(fc.string({ minLength: 1 }), { seed: 1, numRuns: 60 });
  for (const text of texts) {
    const result = await shop.runAndReadAll(`select ${quoteString(text)} as ${quoteName(text)}`);
    expect([result.columnNames(), result.getRows(), unquote(quoteString(text))]).toEqual([[text], [[text]], text]);
  }
});

test("a name is quoted only when it needs to be, as DuckDB's keywords do", async () => {
  const sql = "select keyword_name from duckdb_keywords() where keyword_category in ('reserved', 'type_function')";
  expect((await rowsOf(shop, sql)).flat().filter((word) => quoteName(word) === word)).toEqual([]);
  expect(['a_1', 'name', 'Big', '1a', 'not-nulls', 'é', 'cube'].map(quoteName).join(' ')).toBe(
    'a_1 name "Big" "1a" "not-nulls" "é" "cube"',
  );
});

test('statements end at semicolons in code', () => {
  const body = 'create function f() begin atomic select case when a then 1 end; select 2; end';
  const statements = splitStatements(`select ';' /* ; */;; ${body};\n-- done;`, STANDARD_QUOTING);
  expect(statements.map(({ text, commentOnly }) => [text.text, commentOnly])).toEqual([
    ["select ';' /* ; */", false],
    [body, false],
    ['-- done;', true],
  ]);
});

test('a statement can be embedded or ended, whatever it ends in', () => {
  const endings = ['select 1;; -- a', 'select 1 -- a', 'select 1 \n', '-- a'];
  expect(endings.map((sql) => embeddable(sql, STANDARD_QUOTING).text)).toEqual([
    'select 1',
    'select 1 -- a\n',
    'select 1',
    '-- a\n',
  ]);
  expect(endings.map((sql) => terminated(sql, STANDARD_QUOTING).text)).toEqual([
    'select 1;; -- a',
    'select 1; -- a',
    'select 1;',
    '-- a',
  ]);
});
