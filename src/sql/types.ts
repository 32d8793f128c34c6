/** How to read a column's cells. Decimals are exact text; dates and times are ISO text with a space for the `T`. */
export type Category =
  'boolean' | 'integer' | 'decimal' | 'float' | 'text' | 'date' | 'time' | 'timestamp' | 'timestamptz' | 'other';

interface TypeFacts {
  /** The width of an integer. */
  readonly bits?: number;
  readonly unsigned?: boolean;
  /** DuckDB has it under the same name, and reads the text that other targets give for its values. */
  readonly portable?: boolean;
}

export interface SqlType extends TypeFacts {
  /** The first of its names in the table. */
  readonly name: string;
  readonly category: Category;
  /** The numbers in its parentheses. */
  readonly sizes: readonly number[];
}

const portable = true;
const unsigned = true;

/** The scalar types of all targets. Names share a row only if they mean one type on every target that has them. */
const TYPES: readonly (readonly [names: string, Category, TypeFacts?])[] = [
  ['boolean, bool', 'boolean', { portable }],
  ['tinyint, int1', 'integer', { bits: 8 }],
  ['smallint, int2', 'integer', { bits: 16, portable }],
  ['integer, int, int4', 'integer', { bits: 32, portable }],
  ['bigint, int8', 'integer', { bits: 64, portable }],
  ['smallserial, serial2', 'integer', { bits: 16 }],
  ['serial, serial4', 'integer', { bits: 32 }],
  ['bigserial, serial8', 'integer', { bits: 64 }],
  ['hugeint', 'integer', { bits: 128 }],
  ['utinyint', 'integer', { bits: 8, unsigned }],
  ['usmallint', 'integer', { bits: 16, unsigned }],
  ['uinteger', 'integer', { bits: 32, unsigned }],
  ['ubigint', 'integer', { bits: 64, unsigned }],
  ['uhugeint', 'integer', { bits: 128, unsigned }],
  ['bignum', 'integer'],
  ['oid', 'integer'],
  ['decimal, numeric', 'decimal'],
  ['real, float4', 'float', { portable }],
  ['double, double precision, float8', 'float', { portable }],
  ['float', 'float'],
  ['text', 'text'],
  ['string', 'text'],
  ['varchar, character varying', 'text'],
  ['char, character, bpchar', 'text'],
  ['name', 'text'],
  ['"char"', 'text'],
  ['date', 'date', { portable }],
  ['time, time without time zone', 'time', { portable }],
  ['timetz, time with time zone', 'time'],
  ['time_ns', 'time'],
  ['timestamp, timestamp without time zone, datetime', 'timestamp', { portable }],
  ['timestamp_s', 'timestamp'],
  ['timestamp_ms', 'timestamp'],
  ['timestamp_ns', 'timestamp'],
  ['timestamp_ntz', 'timestamp'],
  ['timestamptz, timestamp with time zone', 'timestamptz', { portable }],
  ['uuid', 'other', { portable }],
  ['interval', 'other', { portable }],
];

const BY_NAME = new Map(
  TYPES.flatMap(([list, category, facts]) => {
    const names = list.split(', ');
    const type: SqlType = { name: names[0] ?? '', category, sizes: [], ...facts };
    return names.map((name) => [name, type]);
  }),
);
const SIZES = /\s*\(\s*(\d+(?:\s*,\s*\d+)?)\s*\)/;

/** A type as a database or a user writes it, such as `NUMERIC(10, 2)`. Undefined for arrays and any unknown type. */
export function readType(written: string): SqlType | undefined {
  const type = BY_NAME.get(written.trim().toLowerCase().replace(SIZES, ''));
  const sizes = type && SIZES.exec(written)?.[1];
  return type && sizes ? { ...type, sizes: sizes.split(',').map(Number) } : type;
}

export function categoryOf(type: string): Category {
  return readType(type)?.category ?? 'other';
}
