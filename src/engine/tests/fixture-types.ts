import { type Quoting, readType, Tokens } from '../../sql/index.js';
import type { Dialect } from '../../targets/index.js';
import { decimalType, digitsOf, MOST_DIGITS } from '../tables/conversion.js';

/** A type by its parts. */
export type Shape =
  | { readonly kind: 'plain'; readonly type: string }
  | { readonly kind: 'list'; readonly item: Shape; readonly open: string; readonly close: string }
  | { readonly kind: 'map'; readonly key: Shape; readonly item: Shape }
  | { readonly kind: 'struct'; readonly fields: readonly Field[] };

export interface Field {
  readonly name: string;
  readonly written: string;
  readonly shape: Shape;
}

const NUMBER = /^\s*[-+]?(?=\.?\d)(\d*)\.?(\d*)(?:e([-+]?\d+))?\s*$/i;
const TIME_OF_DAY = /(\d\d?:\d\d(?::\d\d)?)(?:\.(\d+))?\s*([-+][\d:]+|[a-z][\w/+-]*)?\s*$/i;
const NO_OFFSET = /^([-+][0:]+|z|utc|gmt|[ap]m|bc|ad)?$/i;
const FRACTION_DIGITS: Readonly<Record<string, number>> = {
  timestamp_s: 0,
  timestamp_ms: 3,
  timestamp_ns: 9,
  time_ns: 9,
};

export function shapeOf(type: string, quoting: Quoting): Shape {
  if (type.startsWith('array<') && type.endsWith('>'))
    return { kind: 'list', item: shapeOf(type.slice(6, -1), quoting), open: 'array<', close: '>' };
  const tokens = new Tokens(type, quoting);
  const within = (from: number, to: number) => shapeOf(tokens.slice({ from, to }).text, quoting);
  if (tokens.key(tokens.length - 1) === ']') {
    const opener = tokens.partner(tokens.length - 1);
    return { kind: 'list', item: within(0, opener), open: '', close: type.slice(tokens.start(opener)) };
  }
  const parts = tokens.key(1) === '(' ? tokens.split(tokens.inside(1)) : [];
  const [key, item] = tokens.key(0) === 'map' ? parts.map(({ from, to }) => within(from, to)) : [];
  if (key && item) return { kind: 'map', key, item };
  if (tokens.key(0) !== 'struct' || parts.length === 0) return { kind: 'plain', type };
  const fields = parts.map(({ from, to }) => ({
    name: tokens.identifier(from).text,
    written: tokens.written(from),
    shape: within(from + 1, to),
  }));
  return { kind: 'struct', fields };
}

export function typeOf(shape: Shape): string {
  if (shape.kind === 'plain') return shape.type;
  if (shape.kind === 'list') return shape.open + typeOf(shape.item) + shape.close;
  if (shape.kind === 'map') return `MAP(${typeOf(shape.key)}, ${typeOf(shape.item)})`;
  return `STRUCT(${shape.fields.map(({ written, shape: field }) => `${written} ${typeOf(field)}`).join(', ')})`;
}

/**
 * `type` if a cast to it changes none of the written values, and else a roomier one, if there is one. Text that is no
 * value of the type at all is left for the database to refuse.
 */
export function typeFor(dialect: Dialect, type: string, values: readonly string[]): string | undefined {
  const known = readType(type);
  const numbers = values.filter((value) => NUMBER.test(value));
  switch (known?.category) {
    case 'boolean':
      return numbers.every((value) => ['0', '1'].includes(value.trim())) ? type : undefined;
    case 'integer':
    case 'decimal':
      return exactTypeFor(dialect, type, numbers);
    case 'float': {
      const isSingle = known.name !== 'double';
      if (numbers.every((value) => isFloat(value, isSingle))) return type;
      if (numbers.every((value) => isFloat(value, false))) return dialect.typeName({ kind: 'double' });
      return exactTypeFor(dialect, decimalType(1, 0).type, numbers);
    }
    case 'text': {
      const longest = known.sizes[0] ?? { name: 63, '"char"': 1 }[known.name] ?? Infinity;
      return values.every((value) => [...value].length <= longest) ? type : dialect.typeName({ kind: 'text' });
    }
    case 'date':
    case 'time':
    case 'timestamp':
    case 'timestamptz':
      return momentTypeFor(dialect, type, values);
    default:
      return type;
  }
}

function exactTypeFor(dialect: Dialect, type: string, numbers: readonly string[]): string | undefined {
  const { bits, unsigned, category } = readType(type) ?? {};
  const room = digitsOf({ type, category: category ?? 'decimal' }) ?? { whole: 0, scale: 0 };
  const needed = numbers.map(digitsIn);
  const fits = ({ digits, point, isNegative }: Digits) => {
    if (digits.length - point > room.scale || point > room.whole) return false;
    if (!bits || digits === '') return true;
    const size = BigInt(digits.padEnd(point, '0'));
    return unsigned ? !isNegative && size < 2n ** BigInt(bits) : size < 2n ** BigInt(bits - 1) + BigInt(isNegative);
  };
  if (needed.every(fits)) return type;
  const whole = needed.reduce((most, { point }) => Math.max(most, point), 0);
  const scale = needed.reduce((most, { digits, point }) => Math.max(most, digits.length - point), room.scale);
  if (whole + scale > MOST_DIGITS) return dialect.casts.anyNumber;
  return decimalType(Math.min(MOST_DIGITS, Math.max(whole, room.whole) + scale), scale).type;
}

function momentTypeFor(dialect: Dialect, type: string, values: readonly string[]): string | undefined {
  const { name = '', category, sizes = [] } = readType(type) ?? {};
  const times = values.flatMap((value) => {
    const [, time, fraction = '', zone = ''] = TIME_OF_DAY.exec(value) ?? [];
    return time ? { time, digits: fraction.replace(/0+$/, '').length, zone } : [];
  });
  const isZoned = category === 'timestamptz' || name === 'timetz';
  const needsZone = !isZoned && times.some(({ zone }) => !NO_OFFSET.test(zone));
  const needsTime = category === 'date' && times.some(({ time, digits }) => digits > 0 || /[1-9]/.test(time));
  const digits = times.reduce((most, time) => Math.max(most, time.digits), 0);
  if (!needsZone && !needsTime && digits <= (sizes[0] ?? FRACTION_DIGITS[name] ?? 6)) return type;
  if (digits > 6) return undefined;
  if (category === 'time') return needsZone || isZoned ? 'timetz' : 'time';
  return dialect.typeName({ kind: needsZone || isZoned ? 'timestamptz' : 'timestamp' });
}

/** A number's digits without zeros at either end, and how many places come before its point. */
interface Digits {
  readonly digits: string;
  readonly point: number;
  readonly isNegative: boolean;
}

function digitsIn(number: string): Digits {
  const [, whole = '', fraction = '', exponent = 0] = NUMBER.exec(number) ?? [];
  const all = (whole + fraction).replace(/^0+/, '');
  const digits = all.replace(/0+$/, '');
  const point = digits ? all.length - fraction.length + Number(exponent) : 0;
  return { digits, point, isNegative: number.trim().startsWith('-') };
}

/** Whether the nearest float has all the digits that were written. */
function isFloat(number: string, isSingle: boolean): boolean {
  const { digits, point } = digitsIn(number);
  const nearest = isSingle ? Math.fround(Number(number)) : Number(number);
  const printed = [String(nearest), nearest.toPrecision(Math.min(100, Math.max(1, digits.length)))].map(digitsIn);
  return printed.some((back) => back.digits === digits && back.point === point);
}
