import type { ColumnType } from '../../targets/index.js';
import { shown } from '../input-file.js';
import type { Literal } from '../raw-table.js';
import { expand, fitsBits, formatNumeral, type Numeral, parseNumeral } from './numerals.js';
import type { DecimalMark, Doubt, FileHints, Reading } from './profile.js';

const MAX_DIGITS = 38;
/** With a greater scale, the product of two decimals leaves DuckDB no room for a whole part. */
const MAX_WORKING_SCALE = 18;
/** More significant digits than a printed double has. */
const LONG = String.raw`[0.]*[1-9](?:\.?\d){17}`;
const IS_LONG = new RegExp(`^${LONG}`);
const IS_VERBATIM = /^-?\d+(\.\d+)?([eE][-+]?\d+)?$/;
const IS_INTEGER = /^(?:0|-?[1-9]\d{0,16})$/;
const MARK_HINT = 'set decimal_mark to "." or ","';

/** How much room a column's numbers need, when read with one decimal mark. */
export class Extent {
  whole = 0;
  scale = 0;
  hasExponent = false;
  isLong = false;
  fitsBigint = true;
  fitsDouble = true;
  /** Groups that codes have too: `555 123 456`, `192.168.100.200`. */
  doubtfulGroup: string | undefined;

  add(numeral: Numeral): void {
    const plain = expand(numeral);
    this.whole = Math.max(this.whole, plain.whole.length);
    this.scale = Math.max(this.scale, plain.fraction.length);
    this.fitsBigint &&= fitsBits(plain, 64);
    this.isLong ||=
      numeral.whole.length + numeral.fraction.length > 17 && IS_LONG.test(numeral.whole + numeral.fraction);
    if (numeral.group === ' ' || numeral.group === '.') this.doubtfulGroup = numeral.group;
    if (numeral.exponent !== undefined) this.hasExponent = true;
    if (plain.whole.length > 300 || plain.fraction.length > 300) {
      const size = Math.abs(Number(formatNumeral(numeral)));
      this.fitsDouble &&= size > 0 && size < Number.POSITIVE_INFINITY;
    }
  }

  type(): ColumnType | undefined {
    // Always 64 bits, so that sums and products of small numbers do not overflow.
    if (this.scale === 0 && this.fitsBigint) return { kind: 'bigint' };
    if (this.scale === 0 && !this.hasExponent) return undefined;
    const digits = this.whole + this.scale;
    const isUnwieldy = digits > MAX_DIGITS || this.scale > MAX_WORKING_SCALE;
    if (isUnwieldy && !this.isLong && this.fitsDouble) return { kind: 'double' };
    if (digits > MAX_DIGITS) return undefined;
    // DuckDB keeps a product of two 18-digit decimals in 18 digits, which only short numbers leave room for.
    return { kind: 'decimal', precision: digits <= 9 ? 18 : MAX_DIGITS, scale: this.scale };
  }
}

/** Follows both decimal marks until a value rules one out. */
export class NumberReading implements Reading {
  private readonly extents: Partial<Record<DecimalMark, Extent>>;
  /** The first value that each mark reads differently, such as `1,234`. */
  private ambiguous: string | undefined;
  private isVerbatim = true;

  constructor(private readonly statedMark?: DecimalMark) {
    this.extents = statedMark ? { [statedMark]: new Extent() } : { '.': new Extent(), ',': new Extent() };
  }

  get provenMark(): DecimalMark | undefined {
    const { '.': point, ',': comma } = this.extents;
    if (point && comma) return undefined;
    if (this.statedMark) return this.statedMark;
    return point ? '.' : comma?.scale ? ',' : undefined;
  }

  /** The room needed with a decimal point, while every value is written as SQL would write it. */
  get verbatimExtent(): Extent | undefined {
    return this.isVerbatim ? this.extents['.'] : undefined;
  }

  observe(text: string, kind?: Literal['kind']): boolean {
    if (kind === 'string') return false;
    const { '.': point, ',': comma } = this.extents;
    if (IS_INTEGER.test(text)) {
      const digits = text.length - (text.startsWith('-') ? 1 : 0);
      if (point && digits > point.whole) point.whole = digits;
      if (comma && digits > comma.whole) comma.whole = digits;
      return true;
    }
    const withPoint = point && numeralOf(text, kind, '.');
    const withComma = comma && numeralOf(text, kind, ',');
    if (!withPoint && !withComma) return false;
    if (withPoint) point.add(withPoint);
    else this.extents['.'] = undefined;
    if (withComma) comma.add(withComma);
    else this.extents[','] = undefined;
    if (withPoint && withComma && withPoint.whole !== withComma.whole) this.ambiguous ??= text;
    this.isVerbatim &&= IS_VERBATIM.test(text);
    return true;
  }

  settled(): string | undefined {
    const { '.': point, ',': comma } = this.extents;
    const extent = point ?? comma;
    if (!extent || extent.whole === 0) return undefined;
    const digits = Math.min(extent.whole, comma?.whole ?? MAX_DIGITS, extent.fitsBigint ? 18 : MAX_DIGITS);
    const nineteen = extent.whole >= 19 && extent.fitsBigint ? String.raw`|[1-8]\d{18}` : '';
    const whole = String.raw`(?:[1-9]\d{0,${digits - 1}}|0${nineteen})`;
    const notLong = !extent.isLong && extent.whole + extent.scale > 17 ? `(?!${LONG})` : '';
    if (!point || point.scale === 0) return `-?${notLong}${whole}`;
    if (!comma) return String.raw`-?${notLong}${whole}(?:\.\d{1,${Math.min(point.scale, 300)}})?`;
    const thousands = Math.min(3, point.whole, comma.whole - 3);
    const likeAmbiguous = this.ambiguous?.includes('.') ? String.raw`|[1-9]\d{0,${thousands - 1}}\.\d{3}` : '';
    return `-?${notLong}(?:${whole}${likeAmbiguous})`;
  }

  /** The mark to read the column with. None if that would be a blind guess. */
  chooseMark({ delimiter, provenMark }: FileHints): { mark?: DecimalMark; doubt?: Doubt } {
    const { '.': point, ',': comma } = this.extents;
    if (!point || !comma) return { mark: point ? '.' : ',' };
    if (this.ambiguous === undefined) return { mark: '.' };
    const hasPoint = this.ambiguous.includes('.');
    if (hasPoint && delimiter === ',') return { mark: '.' };
    if (provenMark) return { mark: provenMark };
    const question = `${shown(this.ambiguous)} may have a decimal mark or a thousands separator`;
    if (delimiter !== ';' && hasPoint) return { mark: '.' };
    if (delimiter !== ';') return { doubt: { message: `stays text: ${question}`, hint: MARK_HINT } };
    return { mark: hasPoint ? '.' : ',', doubt: { message: `was read as decimals, but ${question}`, hint: MARK_HINT } };
  }

  conclude(hints: FileHints): ReturnType<Reading['conclude']> {
    const { mark, doubt } = this.chooseMark(hints);
    const extent = mark && this.extents[mark];
    const type = extent?.type();
    if (!mark || !extent || !type) return { doubt };
    if (extent.doubtfulGroup && extent.scale === 0 && !this.statedMark) {
      if (extent.doubtfulGroup === ' ' || hints.provenMark !== ',' || extent.whole > 9) return {};
    }
    const isVerbatim = this.isVerbatim && !extent.doubtfulGroup;
    const read = (text: string, kind?: Literal['kind']) => {
      if ((isVerbatim && !extent.hasExponent) || IS_INTEGER.test(text)) return text;
      const numeral = numeralOf(text, kind, mark);
      return numeral && formatNumeral(type.kind === 'double' ? numeral : expand(numeral));
    };
    return { reader: { type, read, isVerbatim, digits: extent.whole + extent.scale }, doubt };
  }
}

/** A number that its format marks as one has a decimal point, and its exponent needs no sign. */
export function numeralOf(text: string, kind: Literal['kind'] | undefined, mark: DecimalMark): Numeral | undefined {
  return kind === 'number' ? parseNumeral(text.replace(/[eE](?=\d)/, 'e+'), '.') : parseNumeral(text, mark);
}
