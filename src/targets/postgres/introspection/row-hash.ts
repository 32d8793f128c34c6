import { alwaysQuoted, type Column } from '../../../sql/index.js';

const WHOLE_NUMBERS = /^(smallint|integer|bigint)$/;
const TEXTS = /^(text|character varying(\(\d+\))?)$/;
/** By a type's name without its precision. Calling these directly takes a third of the time of `record_send`. */
const SENDERS: Readonly<Record<string, string>> = {
  boolean: 'boolsend',
  date: 'date_send',
  'timestamp without time zone': 'timestamp_send',
  'timestamp with time zone': 'timestamptz_send',
  real: 'float4send',
  'double precision': 'float8send',
  numeric: 'numeric_send',
  uuid: 'uuid_send',
};

/**
 * SQL for a number that tells rows apart, and can be summed. The server's own hashes are for equality: they take 1.0
 * for 1.00, and fold a bigint into 32 bits. The outer hash keeps values that change rows from cancelling in the sum.
 */
export function rowHash(columns: readonly Pick<Column, 'name' | 'type'>[]): string {
  return `hashint4extended(0, ${columns.map((column, at) => `coalesce(${valueHash(column, at + 1)}, ${at + 1})`).join(' # ')})`;
}

/** Each place in the row has a hash function of its own. */
function valueHash({ name, type }: Pick<Column, 'name' | 'type'>, place: number): string {
  const value = alwaysQuoted(name);
  if (WHOLE_NUMBERS.test(type)) return `hashint4extended(${place}, ${value})`;
  if (TEXTS.test(type)) return `hashtextextended(${value} COLLATE "C", ${place})`;
  // A value as it is sent to a client keeps every bit.
  const sender = SENDERS[type.replace(/\([\d,]+\)/, '')];
  return `hash_array_extended(ARRAY[${sender ? `${sender}(${value})` : `record_send(ROW(${value}))`}], ${place})`;
}
