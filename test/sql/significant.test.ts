import fc from 'fast-check';
import { expect, it } from 'vitest';
import { STANDARD_QUOTING, significantText } from '../../src/sql/index.js';

const reduced = (sql: string) => significantText(sql, STANDARD_QUOTING);

it.each([
  ['select a,b from t', 'select\n  a , b -- note\nfrom /* x /* y */ */ t'],
  ['count(*)', 'count( * )'],
  ['x=-1', 'x = -1'],
  ['x*-+1', 'x * - + 1'],
  ["interval'1 day'", "interval '1 day'"],
  ['a::int', 'a :: int'],
])('%j is the same as %j', (one, other) => {
  expect(reduced(one)).toBe(reduced(other));
});

it.each([
  ["'a b'", "'a  b'"],
  ['"a b"', '"a  b"'],
  ['$$a -- b$$', '$$a$$'],
  ['select 1 as A', 'select 1 as a'],
  ['a @> b', 'a @ > b'],
  ['a <-> b', 'a < -> b'],
  ['a @- b', 'a @ - b'],
  ["x'1F'", "x '1F'"],
  ['0x1F', '0 x1F'],
  ['U&"a"', 'U & "a"'],
  ["'a'\n'b'", "'a' 'b'"],
  ['a\u00a0b', 'a b'],
  ['select /*+ hint */ 1', 'select 1'],
  ['1 -- a\n+ 2', '1 -- a + 2'],
  ['ab', 'a/**/b'],
])('%j differs from %j', (one, other) => {
  expect(reduced(one)).not.toBe(reduced(other));
});

it('any gap between tokens counts as any other, and no token is lost', () => {
  const token = fc.constantFrom('select', 'ab', '"a b"', '12', '(', ')', ',', '+', '*', '<=', '($$ -- $$)');
  const gap = fc.constantFrom(' ', '\n\t', ' -- x\n', ' /* -- */ ');
  fc.assert(
    fc.property(fc.array(fc.tuple(token, gap), { minLength: 1 }), (parts) => {
      const plain = parts.map(([text]) => text);
      expect(reduced(parts.flat().join(''))).toBe(reduced(plain.join(' ')));
      expect(reduced(plain.slice(1).join(' '))).not.toBe(reduced(plain.join(' ')));
    }),
    { seed: 1 },
  );
});
