import type { ColumnType } from '../../targets/index.js';
import { type Literal, textOf } from '../raw-table.js';
import { formatMoment, momentOf } from './calendar.js';
import { fixedProfile, roomOf } from './declared.js';
import { expand, fitsBits, formatNumeral, type Numeral } from './numerals.js';
import type { ColumnProfile, Conclusion } from './profile.js';

type Read = (text: string) => string | undefined;

const CURRENCY = String.raw`(?:\p{Sc}|ƒ){0,3}`;
const NUMBER = new RegExp(
  String.raw`^%{0,3}(-?)${CURRENCY}\s?([-+]?)(\d*)(?:\.(\d*))?(?:[eE]([-+]?\d{1,3}))?\s?${CURRENCY}%{0,3}$`,
  'u',
);
const NOT_FINITE = /^[-+]?(?:nan|inf|infinity)$/i;
const DATE = String.raw`(?<year>\d{4})-(?<month>\d\d?)-(?<day>\d\d?)`;
const PLAIN_DATE = new RegExp(`^${DATE}$`);
const PLAIN_TIMESTAMP = new RegExp(String.raw`^${DATE} +(?<hour>\d\d?):(?<minute>\d\d?):(?<second>\d\d?)$`);
const ISO_TIMESTAMP = new RegExp(
  String.raw`^(?<year>\d{4})-?(?<month>\d\d)-?(?<day>\d\d)T(?<hour>\d\d)(?::?(?<minute>\d\d)` +
    String.raw`(?::?(?<second>\d\d)(?:[.,](?<fraction>\d{1,6})\d*)?)?)?(?<zone>Z|[+-]\d\d(?::?\d\d)?)?$`,
);

function isNull(text: string): boolean {
  return /^(?:null)?$/i.test(text.trim());
}

/** Python's `Decimal`, after agate has removed commas, currency signs and percent signs. */
function numeralOf(text: string): Numeral | undefined {
  const [, outerSign, innerSign, whole = '', fraction = '', exponent] = NUMBER.exec(text.replace(/[,_]/g, '')) ?? [];
  if (whole === '' && fraction === '') return undefined;
  return {
    sign: (outerSign === '-') !== (innerSign === '-') ? '-' : '',
    whole: whole.replace(/^0+/, '') || '0',
    fraction,
    exponent: exponent === undefined ? undefined : Number(exponent),
    group: undefined,
  };
}

const readInteger: Read = (text) => {
  const numeral = numeralOf(text);
  const plain = numeral && expand(numeral);
  return plain && /^0*$/.test(plain.fraction) ? plain.sign + plain.whole : undefined;
};

const readDouble: Read = (text) => {
  const numeral = numeralOf(text);
  return numeral ? formatNumeral(numeral) : NOT_FINITE.test(text) ? text : undefined;
};

function integerOf(bits: number): Read {
  return (text) => {
    const value = readInteger(text);
    const sign = value?.startsWith('-') ? '-' : '';
    return value && fitsBits({ sign, whole: value.slice(sign.length) }, bits) ? value : undefined;
  };
}

/** The column has no zone, so an offset is dropped. */
function momentLike(pattern: RegExp): Read {
  return (text) => {
    const parts = pattern.exec(text)?.groups;
    const moment = parts && momentOf({ ...parts, minute: pad(parts.minute), second: pad(parts.second) });
    return moment && formatMoment({ ...moment, offset: undefined });
  };
}

function pad(digits: string | undefined): string | undefined {
  return digits?.padStart(2, '0');
}

/** In dbt's order of preference. Where dbt's 32-bit integer would overflow and fail, a wider type follows. */
const CANDIDATES: readonly (readonly [ColumnType, Read])[] = [
  [{ kind: 'integer' }, integerOf(32)],
  [{ kind: 'bigint' }, integerOf(64)],
  [{ kind: 'decimal', precision: 38, scale: 0 }, (text) => /^-?\d{1,38}$/.exec(readInteger(text) ?? '')?.[0]],
  [{ kind: 'double' }, readDouble],
  [{ kind: 'date' }, momentLike(PLAIN_DATE)],
  [{ kind: 'timestamp' }, momentLike(PLAIN_TIMESTAMP)],
  [{ kind: 'timestamp' }, momentLike(ISO_TIMESTAMP)],
  [{ kind: 'boolean' }, (text) => /^(?:true|false)$/.exec(text.toLowerCase())?.[0]],
];

/** dbt-duckdb types a column with any spelling of null left out, but loads only these as NULL. */
const LOADED_AS_NULL = new Set(['', 'null', 'NULL', 'Null']);

function conclusionOf(type: ColumnType, read: (text: string) => string | null | undefined): Conclusion {
  return { type, isVerbatim: false, convert: (cell) => (LOADED_AS_NULL.has(textOf(cell)) ? null : read(textOf(cell))) };
}

/** Types a column as `dbt seed` does, losses included: `01234` is 1234, and decimals are doubles. */
export class DbtProfile implements ColumnProfile {
  private candidates = CANDIDATES;

  add(cell: string | Literal): void {
    const text = textOf(cell).trim();
    if (this.candidates.length === 0 || isNull(text)) return;
    this.candidates = this.candidates.filter(([, read]) => read(text) !== undefined);
  }

  settled(): undefined {}

  conclude(): Conclusion {
    const [type, read] = this.candidates[0] ?? [];
    if (!type || !read) return conclusionOf({ kind: 'text' }, (text) => text);
    return conclusionOf(type, (text) => (isNull(text) ? null : read(text.trim())));
  }
}

/** dbt leaves a declared column's text to the database. Only what no database takes for a number is refused here. */
export function dbtDeclaredProfile(sql: string): ColumnProfile {
  const type = { kind: 'declared', sql } as const;
  if (!roomOf(sql.trim().toLowerCase())) return fixedProfile(conclusionOf(type, (text) => text));
  const read: Read = (text) =>
    /^(?:[-+]?[\d._]+(?:e[-+]?\d+)?|[-+]?0[xb]\w+)$/i.test(text.trim()) || NOT_FINITE.test(text.trim())
      ? text
      : undefined;
  const demand = { message: `does not fit its type ${sql}`, hint: 'correct the value, or change column_types' };
  return fixedProfile({ ...conclusionOf(type, read), demand });
}
