import { expect, test } from 'vitest';
import { formatSql } from '../../src/format/layout.js';
import { fillPlaceholders, inlineSnippets, parseScript, selectedNames, terminated } from '../../src/sql/index.js';
import { source } from './shop.js';

const quoting = { backticks: true };
const parse = (sql: string) => parseScript(source(sql), { extensions: true, quoting });

test('a name in backticks heads a CREATE, is written to, and stands in a directive', () => {
  const { statements, diagnostics } = parse(
    "--index `a b`, c\ncreate table `my schema`.`it's; --` as select 1; insert into `a``b` values (1)",
  );
  expect(diagnostics).toEqual([]);
  expect(statements).toMatchObject([
    {
      schema: { text: 'my schema' },
      name: { text: "it's; --", quoted: true },
      directives: { indexes: [[{ text: 'a b' }, { text: 'c' }]] },
    },
    { writes: [{ parts: [{ text: 'a`b' }] }] },
  ]);
  expect(parse('select `a').diagnostics).toMatchObject([{ message: 'this quoted name is never closed' }]);
});

test('the extensions read names in backticks', () => {
  const texts = (sql: string) => parse(sql).statements.map(({ text }) => text.text);
  expect(texts("for each ('a`b') do select `x <each>`")).toEqual(['select `x a``b`']);
  expect(texts('select `a;b`/s from t')[0]).toContain('sum(`a;b`)');
  expect(parse('create metric m as columns sum(x) as `a--b` from `t;` joins `k`').statements).toMatchObject([
    { metric: { columns: [{ name: { text: 'a--b' } }] } },
  ]);
  const snippets = [{ name: "it's", query: source('select 1 as `--`') }];
  expect(inlineSnippets(source("from `it's`"), snippets, undefined, quoting).text).toBe(
    'WITH "it\'s" AS (\nselect 1 as `--`\n)\nfrom "it\'s"',
  );
  const values = { table: { sql: '"a`b"', bare: 'a`b' }, indices: [], columns: [], from: [] };
  expect(fillPlaceholders('drop table `old;%table`', values, quoting)[0].text.text).toBe('drop table `old;a``b`');
});

test('what is inside backticks is no syntax', () => {
  expect(terminated('select `--`', quoting).text).toBe('select `--`;');
  expect(selectedNames('select 1 as `a, b`', quoting)).toEqual([{ text: 'a, b', quoted: true }]);
  expect(formatSql("select `it's,  a` from t", { extensions: true, quoting })).toBe(
    "select\n  `it's,  a`\nfrom\n  t\n",
  );
});
