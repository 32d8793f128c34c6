import { expect, test } from 'vitest';
import { redirectEdits, Tokens } from '../../src/sql/index.js';

function redirected(sql: string, to: string) {
  const tokens = new Tokens(sql, { backticks: true });
  const find = (parts) => (['t', 's.t', 'd.s.t'].includes(parts.map(({ text }) => text).join('.')) ? to : undefined);
  return tokens.source.edit(redirectEdits(tokens, find)).text;
}

test.each([
  ['select s.t.a, d.s.t.a.b, s.t.*, t.a from `s`.`t`', 'select t.a, t.a.b, t.*, t.a from other AS t'],
  ["select t, 's.t' from t x, s.t.history", "select t, 's.t' from other x, s.t.history"],
  ['with t as (from s.t) from t', 'with t as (from other AS t) from t'],
  ['update only t set a = 1', 'update only other AS t set a = 1'],
  ['delete from t as x where a', 'delete from other as x where a'],
  ['create index i on t (a)', 'create index i on other (a)'],
  ["comment on column s.t.a is ''", "comment on column other.a is ''"],
  ["comment on column t.u.a is ''", "comment on column t.u.a is ''"],
])('under another name, %s', (sql, expected) => {
  expect(redirected(sql, 'other')).toBe(expected);
});

test('a table that keeps its name needs no alias, and its columns keep a schema', () => {
  expect(redirected('select s.t.a from s.t, r.t', 'staged.t')).toBe('select staged.t.a from staged.t, r.t');
});
