import { type Category, codeTokens, readType } from '../../sql/index.js';
import type { Column, Dialect } from '../../targets/index.js';

export type Type = Pick<Column, 'type' | 'category'>;

/** The digits that a decimal has room for on every target. */
export const MOST_DIGITS = 38;

const FAMILIES: Partial<Record<Category, string>> = {
  integer: 'number',
  decimal: 'number',
  float: 'number',
  date: 'moment',
  timestamp: 'moment',
  timestamptz: 'moment',
};

/** Types of one family hold the same sort of thing, more or less finely. */
export function familyOf({ category }: Type): string {
  return FAMILIES[category] ?? category;
}

export function textType(dialect: Dialect): Type {
  return { type: dialect.typeName({ kind: 'text' }), category: 'text' };
}

export function decimalType(precision: number, scale: number): Type {
  return { type: `decimal(${precision}, ${scale})`, category: 'decimal' };
}

/** SQL for `value` in another type. It may round or cut, so `survives` must hold for it. */
export function converted(dialect: Dialect, value: string, from: Type, to: Type, cast = 'CAST'): string {
  if (from.type === to.type) return value;
  return [...stepsBetween(dialect, from, to), to].reduce((sql, { type }) => `${cast}(${sql} AS ${type})`, value);
}

/** A condition that holds when `value` comes back unchanged from the type `to`. With a plain CAST it may also fail. */
export function survives(dialect: Dialect, value: string, from: Type, to: Type, cast = 'CAST'): string {
  // A time without its zone comes back only in the session that wrote it.
  if (from.category === 'timestamptz' && ['date', 'timestamp'].includes(to.category)) return `${value} IS NULL`;
  const back = converted(dialect, converted(dialect, value, from, to, cast), to, from, cast);
  // Equality is too coarse for anything but numbers, and some types have none.
  const shown = (sql: string) => (familyOf(from) === 'number' ? sql : `CAST(${sql} AS ${textType(dialect).type})`);
  // In a narrower float, the same digits can stand for another number.
  const direct = from.category === 'float' && to.category === 'float' && from.type !== to.type;
  const ways = direct ? [back, `${cast}(${cast}(${value} AS ${to.type}) AS ${from.type})`] : [back];
  return ways.map((way) => `${shown(way)} IS NOT DISTINCT FROM ${shown(value)}`).join(' AND ');
}

/** Whether every value of `other` is known to fit `type` exactly, so that none need be looked at. */
export function alwaysHolds(type: Type, other: Type): boolean {
  if (type.type === other.type) return true;
  const [a, b] = [readType(type.type), readType(other.type)];
  if (!a || !b) return false;
  if (other.category === 'text')
    return ['text', 'string', 'varchar'].includes(a.name) && (a.sizes[0] ?? Infinity) >= (b.sizes[0] ?? Infinity);
  if (a.bits && b.bits) return a.unsigned === b.unsigned ? a.bits >= b.bits : !a.unsigned && a.bits > b.bits;
  const [room, needed] = [digitsOf(type), digitsOf(other)];
  return type.category === 'decimal' && !!room && !!needed && room.whole >= needed.whole && room.scale >= needed.scale;
}

/** For an exact number type, the most digits on each side of the point. */
export function digitsOf({ type }: Type): { whole: number; scale: number } | undefined {
  const { category, bits, unsigned, sizes: [precision, scale = 0] = [] } = readType(type) ?? {};
  if (category === 'integer')
    return { whole: bits ? String(2n ** BigInt(unsigned ? bits : bits - 1)).length : Infinity, scale: 0 };
  if (category !== 'decimal') return undefined;
  return precision ? { whole: precision - scale, scale } : { whole: Infinity, scale: Infinity };
}

function stepsBetween(dialect: Dialect, from: Type, to: Type): Type[] {
  const text = textType(dialect);
  const either = (category: Category) => from.category === category || to.category === category;
  if (either('text')) return [];
  // A float means the digits that it prints as. Direct casts keep fewer, or make up more.
  if (either('float') && either('decimal')) return [text];
  if (from.category === 'float' && to.category === 'float') return [text];
  if (hasSingleFloats(dialect, from) !== hasSingleFloats(dialect, to) && familyOf(from) === 'other') return [text];
  if (from.category === 'float' && to.category === 'integer') return [text, decimalType(MOST_DIGITS, 0)];
  if (either('boolean') && either('integer')) return [{ type: 'integer', category: 'integer' }];
  if (familyOf(from) !== familyOf(to)) return [text];
  return from.category !== 'other' || dialect.casts.keepsParts(from.type, to.type) ? [] : [text];
}

/** Whether a list, struct or map has floats of four bytes in it. */
function hasSingleFloats({ quoting }: Dialect, { type }: Type): boolean {
  return codeTokens(type, quoting).some(({ key }) => key === 'float' || key === 'real');
}
