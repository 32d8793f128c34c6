import { fail } from '../../../diagnostics/index.js';
import { dayOfYear, fieldsOf, isoWeek, MONTHS, WEEKDAYS, weekdayOf } from './calendar.js';
import { floorDivide, padded, SECOND } from './duration.js';
import { localZone, offsetText, type Zone } from './zone.js';

const SHORTHANDS: Readonly<Record<string, string>> = {
  F: '%Y-%m-%d',
  T: '%H:%M:%S',
  X: '%H:%M:%S',
  R: '%H:%M',
  D: '%m/%d/%y',
  x: '%m/%d/%y',
  c: '%a %b %e %H:%M:%S %Y',
};

export function withoutShorthands(format: string): string {
  return format.replace(/%(.)/gs, (whole, code: string) => SHORTHANDS[code] ?? whole);
}

/** Python's `strftime` in the C locale. `%-d` leaves out the padding. */
export function strftime(format: string, wall: bigint, zone: Zone | undefined): string {
  const { year, month, day, hour, minute, second, microsecond } = fieldsOf(wall);
  const weekday = weekdayOf(wall);
  const [monthName = '', dayName = ''] = [MONTHS[month - 1], WEEKDAYS[weekday]];
  const [isoYear, week] = isoWeek(wall);
  const weekFrom = (daysSinceStart: number) => padded(Math.floor((dayOfYear(wall) + 6 - daysSinceStart) / 7));
  const codes: Readonly<Record<string, string | number | bigint>> = {
    ...{ Y: year, y: padded(year % 100), m: padded(month), d: padded(day), e: String(day).padStart(2) },
    ...{
      H: padded(hour),
      I: padded(hour % 12 || 12),
      p: hour < 12 ? 'AM' : 'PM',
      M: padded(minute),
      S: padded(second),
    },
    ...{ B: monthName, b: monthName.slice(0, 3), A: dayName, a: dayName.slice(0, 3), f: padded(microsecond, 6) },
    ...{ j: padded(dayOfYear(wall), 3), w: (weekday + 1) % 7, u: weekday + 1, G: isoYear, V: padded(week) },
    ...{ U: weekFrom((weekday + 1) % 7), W: weekFrom(weekday), '%': '%' },
    ...{ z: zone ? offsetText(zone.offset, '') : '', Z: zone?.abbreviation ?? '' },
    s: floorDivide(wall - localZone(wall).offset, SECOND),
  };
  return withoutShorthands(format).replace(/%(-?)(.)/gs, (whole, bare: string, code: string) => {
    const text = String(codes[code] ?? fail(`the date format ${whole} is not supported`));
    return bare ? text.replace(/^[0 ]+(?=\d)/, '') : text;
  });
}
