import { DAY, floorDivide, modulo, SECOND } from './duration.js';

export type Fields = Readonly<Record<'year' | 'month' | 'day' | 'hour' | 'minute' | 'second' | 'microsecond', number>>;

export const MONTHS = 'January February March April May June July August September October November December'.split(
  ' ',
);
export const WEEKDAYS = 'Monday Tuesday Wednesday Thursday Friday Saturday Sunday'.split(' ');

/** `wall` counts microseconds since 1970. */
export function fieldsOf(wall: bigint): Fields {
  const date = new Date(Number(floorDivide(wall, SECOND)) * 1000);
  return {
    year: date.getUTCFullYear(),
    month: date.getUTCMonth() + 1,
    day: date.getUTCDate(),
    hour: date.getUTCHours(),
    minute: date.getUTCMinutes(),
    second: date.getUTCSeconds(),
    microsecond: Number(modulo(wall, SECOND)),
  };
}

/** Nothing if a field is out of its range. */
export function wallOf(fields: Fields): bigint | undefined {
  const date = new Date(0);
  date.setUTCFullYear(fields.year, fields.month - 1, fields.day);
  const time = date.setUTCHours(fields.hour, fields.minute, fields.second);
  if (Number.isNaN(time) || fields.year < 1 || fields.year > 9999) return undefined;
  const wall = BigInt(time) * 1000n + BigInt(fields.microsecond);
  const actual = Object.entries(fieldsOf(wall));
  return actual.every(([name, value]) => Reflect.get(fields, name) === value) ? wall : undefined;
}

/** From 0 for Monday. */
export function weekdayOf(wall: bigint): number {
  return Number(modulo(floorDivide(wall, DAY) + 3n, 7n));
}

/** From 1. */
export function dayOfYear(wall: bigint): number {
  const first = wallOf({ ...fieldsOf(0n), year: fieldsOf(wall).year }) ?? wall;
  return Number((wall - first) / DAY) + 1;
}

/** A week belongs to the year of its Thursday. */
export function isoWeek(wall: bigint): [year: number, week: number, weekday: number] {
  const thursday = wall + BigInt(3 - weekdayOf(wall)) * DAY;
  return [fieldsOf(thursday).year, Math.ceil(dayOfYear(thursday) / 7), weekdayOf(wall) + 1];
}
