import { expect, test } from 'vitest';
import { categoryOf, readType } from '../../src/sql/index.js';

test.each([
  [' NUMERIC ( 10 , 2 ) ', { name: 'decimal', sizes: [10, 2] }],
  ['timestamp(3) with time zone', { name: 'timestamptz', category: 'timestamptz', sizes: [3] }],
  ['character varying(5)', { name: 'varchar', category: 'text', sizes: [5] }],
  ['int8', { name: 'bigint', bits: 64, sizes: [] }],
  ['UTINYINT', { category: 'integer', bits: 8, unsigned: true }],
])('reads %s', (written, expected) => {
  expect(readType(written)).toMatchObject(expected);
});

test.each(['varchar(5)[]', 'array<int>', 'STRUCT(a INTEGER)', 'constructor', ''])('does not know %j', (written) => {
  expect([readType(written), categoryOf(written)]).toEqual([undefined, 'other']);
});
