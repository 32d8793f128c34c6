import { alwaysQuoted } from '../../../sql/index.js';

export interface TypedColumn {
  readonly name: string;
  readonly type: string;
}

/** Types of up to 64 bits, whose every value has a hash of its own. */
const HASHED_WHOLE =
  /^(BOOLEAN|U?(TINYINT|SMALLINT|INTEGER|BIGINT)|DATE|TIME|TIMESTAMP(_[NM]?S| WITH TIME ZONE)?|DECIMAL\((\d|1[0-8]),\d+\)|ENUM\(.*\))$/s;
const OF_128_BITS = /^(U?HUGEINT|DECIMAL\(\d+,\d+\))$/;

/**
 * SQL for a number that tells rows apart, and can be summed. DuckDB's own hash is for equality, so each value gets
 * beside it what that hash leaves out. The outer hash keeps values that change rows from cancelling in the sum.
 */
export function rowHash(columns: readonly TypedColumn[], position?: string): string {
  const terms = [...columns.flatMap(termsOf), ...(position ? [position] : [])];
  return terms.length === 0 ? '0' : `(system.hash(system.hash(${terms.join(', ')})) >> 1)::BIGINT`;
}

/** A VARIANT does not show in its text which type each of its parts has. */
export function isComparable({ type }: TypedColumn): boolean {
  return !/\bVARIANT\b/.test(type);
}

function termsOf({ name, type }: TypedColumn): string[] {
  const value = alwaysQuoted(name);
  if (HASHED_WHOLE.test(type)) return [value];
  // 0.0 and -0.0 hash alike.
  if (type === 'DOUBLE' || type === 'FLOAT') return [value, `signbit(${value})`];
  // The two halves are folded into one, so that 0 and -1 hash alike.
  if (OF_128_BITS.test(type)) return [value, `${value}::DOUBLE`];
  // From 15 bytes on, a change near the end of one block of 8 can undo one in the block before. A shift moves them apart.
  if (type === 'VARCHAR') return [value, `CASE WHEN strlen(${value}) > 12 THEN system.hash('1234' || ${value}) END`];
  // The text of a UNION leaves out its tag.
  const text = `${value}::VARCHAR`;
  return [text, `'1234' || ${text}`, ...(/\bUNION\(/.test(type) ? [value] : [])];
}
