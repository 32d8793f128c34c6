import { categoryOf, readType } from '../../sql/index.js';
import type { ColumnType } from '../../targets/index.js';
import { type Literal, textOf } from '../raw-table.js';
import { formatMoment, parseTime } from './calendar.js';
import { DATE_FORMAT_HINT, DateReading } from './dates.js';
import { NumberReading, numeralOf } from './numbers.js';
import { expand, fitsBits, formatNumeral, type Numeral, safeDigits } from './numerals.js';
import {
  ANY_TEXT,
  AS_TEXT,
  type ColumnProfile,
  type Conclusion,
  cellReader,
  type DecimalMark,
  type Doubt,
  type FileHints,
  type ValueReader,
} from './profile.js';

/** What a declared number type has room for. */
interface Room {
  readonly bits?: number;
  readonly wholeDigits?: number;
}

const TRUTHS = /^(?:(true|t|yes|y|1)|false|f|no|n|0)$/i;
const TYPE_HINT = 'correct the value, list it in null_values, or change column_types';

/** The profile of a column whose type the user named. Types that it does not know get the text as it is. */
export function declaredProfile(sql: string, decimalMark?: DecimalMark, dateFormat?: RegExp): ColumnProfile {
  const type = { kind: 'declared', sql } as const;
  const { name = '', sizes = [] } = readType(sql) ?? {};
  const demand = { message: `does not fit its type ${sql}`, hint: TYPE_HINT };
  const room = roomOf(sql);
  if (room) return new DeclaredNumbers(type, demand, room, decimalMark);
  if (name === 'date' || name === 'timestamp' || name === 'timestamptz') {
    return new DeclaredDates(type, { ...demand, hint: `${DATE_FORMAT_HINT}, or ${TYPE_HINT}` }, dateFormat);
  }
  const checked = (read: ValueReader['read']) =>
    fixedProfile({ type, convert: cellReader(read), isVerbatim: false, demand });
  if (name === 'boolean') return checked(readTruth);
  if (sql.trim().toLowerCase() === 'time') return checked((text) => parseTime(text, true));
  const length = name === 'varchar' && sizes[0];
  if (!length) return fixedProfile({ ...AS_TEXT, type });
  const convert: Conclusion['convert'] = (cell) => {
    const text = textOf(cell);
    return text.length <= length || [...text].length <= length ? text : undefined;
  };
  return fixedProfile({ type, convert, isVerbatim: true, demand });
}

/** The profile of a column that has a `date_format` of its own, and no declared type. */
export function formattedDateProfile(format: RegExp, written: string): ColumnProfile {
  const hint = 'correct the value, list it in null_values, or change date_format';
  return new DeclaredDates(undefined, { message: `does not fit its date_format ${written}`, hint }, format);
}

/** A profile that has nothing to learn. */
export function fixedProfile(conclusion: Conclusion): ColumnProfile {
  return { add() {}, settled: () => ANY_TEXT, conclude: () => conclusion };
}

export function roomOf(sql: string): Room | undefined {
  const { category, bits, unsigned, sizes: [precision, scale = 0] = [] } = readType(sql) ?? {};
  if (category === 'decimal') return precision === undefined ? {} : { wholeDigits: precision - scale };
  if (precision !== undefined || unsigned) return undefined;
  if (bits) return { bits, wholeDigits: safeDigits(bits) };
  return category === 'float' ? {} : undefined;
}

function readTruth(text: string): string | undefined {
  const match = TRUTHS.exec(text);
  return match ? String(match[1] !== undefined) : undefined;
}

/** The user has said that these are numbers, so signs, leading zeros and bare exponents are no reason for doubt. */
function asNumber(text: string): string {
  return text
    .replace(/^\+/, '')
    .replace(/^(-?)0+(?=\d)/, '$1')
    .replace(/(?<=\d)\.$/, '')
    .replace(/(?<=\d)[eE](?=\d)/, 'e+');
}

class DeclaredNumbers implements ColumnProfile {
  private readonly reading: NumberReading;
  private isTidy = true;

  constructor(
    private readonly type: ColumnType,
    private readonly demand: Doubt,
    private readonly room: Room,
    decimalMark?: DecimalMark,
  ) {
    this.reading = new NumberReading(decimalMark);
  }

  get provenMark(): DecimalMark | undefined {
    return this.reading.provenMark;
  }

  add(cell: string | Literal): void {
    const text = textOf(cell);
    const tidied = asNumber(text.trim());
    const kind = typeof cell !== 'string' && cell.kind === 'number' ? 'number' : undefined;
    const isNumber = this.reading.observe(tidied, kind);
    this.isTidy &&= isNumber && tidied === text;
  }

  settled(): string | undefined {
    return this.reading.settled();
  }

  conclude(hints: FileHints): Conclusion {
    const { bits, wholeDigits = Number.POSITIVE_INFINITY } = this.room;
    const { mark, doubt } = this.reading.chooseMark(hints);
    const read: ValueReader['read'] = (text, kind) => {
      if (!Number.isFinite(wholeDigits) && /^(nan|[-+]?inf(inity)?)$/i.test(text)) return text;
      // An integer has no decimals, so its commas group thousands.
      if (!mark && !bits && text.includes(',')) return undefined;
      const numeral = numeralOf(asNumber(text), kind, mark ?? '.');
      return numeral && this.fit(numeral);
    };
    const extent = this.reading.verbatimExtent;
    const surelyFits = extent && extent.whole <= wholeDigits && !extent.hasExponent && !(bits && extent.scale > 0);
    const isVerbatim = Boolean(this.isTidy && surelyFits && mark === '.');
    const demand = mark || bits || !doubt ? this.demand : { ...this.demand, hint: doubt.hint };
    const convert = cellReader(read);
    return { type: this.type, convert, isVerbatim, demand: isVerbatim ? undefined : demand, doubt: mark && doubt };
  }

  private fit(numeral: Numeral): string | undefined {
    const { bits, wholeDigits } = this.room;
    if (wholeDigits === undefined) return formatNumeral(numeral);
    const plain = expand(numeral);
    if (!bits) return plain.whole === '0' || plain.whole.length <= wholeDigits ? formatNumeral(plain) : undefined;
    return /^0*$/.test(plain.fraction) && fitsBits(plain, bits) ? plain.sign + plain.whole : undefined;
  }
}

class DeclaredDates implements ColumnProfile {
  private readonly reading: DateReading;
  private isTidy = true;

  constructor(
    private readonly type: ColumnType | undefined,
    private readonly demand: Doubt,
    format?: RegExp,
  ) {
    this.reading = new DateReading(format);
  }

  add(cell: string | Literal): void {
    const text = textOf(cell);
    const isDate = this.reading.observe(text.trim());
    this.isTidy &&= isDate && text === text.trim();
  }

  settled(): string | undefined {
    return this.reading.settled();
  }

  conclude(): Conclusion {
    const { reading } = this;
    const { reader } = reading.conclude();
    const type = this.type ?? reader?.type ?? { kind: 'date' };
    const isZoned = (type.kind === 'declared' ? categoryOf(type.sql) : type.kind) === 'timestamptz';
    const read = (text: string) => {
      if (/^-?infinity$/i.test(text)) return text;
      const moment = reading.parse(text);
      if (reading.ambiguity && moment?.date !== reading.parse(text, 'month first')?.date) return undefined;
      if (!moment || !isZoned) return moment && formatMoment({ ...moment, offset: undefined });
      // Left open, the offset would be that of each database's own time zone.
      return formatMoment({ ...moment, time: moment.time ?? '00:00:00', offset: moment.offset ?? '+00:00' });
    };
    const isVerbatim = this.isTidy && reader?.isVerbatim === true && isZoned === (reader.type.kind === 'timestamptz');
    const demand = reading.ambiguity
      ? { message: 'may have its day or its month first', hint: DATE_FORMAT_HINT }
      : this.demand;
    return { type, convert: cellReader(read), isVerbatim, demand: isVerbatim ? undefined : demand };
  }
}
