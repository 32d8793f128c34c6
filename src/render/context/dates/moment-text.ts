import { fail } from '../../../diagnostics/index.js';
import { fieldsOf, MONTHS, WEEKDAYS, wallOf } from './calendar.js';
import { DAY, SECOND } from './duration.js';
import { Moment } from './moment.js';
import { withoutShorthands } from './strftime.js';
import { Zone } from './zone.js';

const OFFSET = String.raw`Z|[+-]\d\d(?::?\d\d){0,2}`;
const ISO = new RegExp(
  String.raw`^(?<Y>\d{4})-?(?<m>\d\d)-?(?<d>\d\d)(?:.(?<H>\d\d)(?::?(?<M>\d\d)(?::?(?<S>\d\d)(?:[.,](?<f>\d+))?)?)?(?<z>${OFFSET})?)?$`,
);
const abbreviated = (names: readonly string[]) => names.map((name) => name.slice(0, 3)).join('|');
const PATTERNS: Readonly<Record<string, string>> = {
  ...{ Y: '\\d{4}', y: '\\d\\d', m: '1[0-2]|0?[1-9]', d: '3[01]|[12]\\d|[0 ]?[1-9]', j: '\\d{1,3}' },
  ...{ H: '2[0-3]|[01]?\\d', I: '1[0-2]|0?[1-9]', M: '[0-5]?\\d', S: '[0-5]?\\d', f: '\\d{1,6}', p: 'AM|PM' },
  ...{ B: MONTHS.join('|'), b: abbreviated(MONTHS), A: WEEKDAYS.join('|'), a: abbreviated(WEEKDAYS) },
  ...{ z: OFFSET, Z: 'UTC|GMT' },
};

/** Python's `fromisoformat`. Nothing for other text. */
export function parseIso(text: string, kind: 'date' | 'datetime'): Moment | undefined {
  const parts = ISO.exec(text)?.groups;
  return parts && (kind === 'datetime' || parts.H === undefined) ? momentFrom(parts, kind) : undefined;
}

export function strptime(text: string, format: string): Moment {
  const seen = new Set<string>();
  const pattern = withoutShorthands(format).replace(/%(.)|\s+|[^\w]/gs, (whole, code: string | undefined) => {
    if (code === undefined || code === '%') return /\s/.test(whole) ? '\\s+' : `\\${code ?? whole}`;
    if (seen.has(code)) fail(`the date format has ${whole} twice`);
    seen.add(code);
    return `(?<${code}>${PATTERNS[code] ?? fail(`the date format ${whole} is not supported`)})`;
  });
  const match = new RegExp(`^${pattern}$`, 'i').exec(text);
  const moment = match && momentFrom(match.groups ?? {}, 'datetime');
  return moment ?? fail(`the time data '${text}' does not match the format '${format}'`);
}

/** From the text of each of strptime's codes. */
function momentFrom(
  parts: Readonly<Record<string, string | undefined>>,
  kind: 'date' | 'datetime',
): Moment | undefined {
  const { Y, y, m, d = 1, j = 1, H = 0, I, p, M = 0, S = 0, f = '', z } = parts;
  const monthName = (parts.B ?? parts.b ?? 'jan').toLowerCase();
  const wall = wallOf({
    ...fieldsOf(0n),
    year: Y ? Number(Y) : y ? Number(y) + (Number(y) < 69 ? 2000 : 1900) : 1900,
    month: m ? Number(m) : MONTHS.findIndex((name) => name.toLowerCase().startsWith(monthName)) + 1,
    day: Number(d),
    hour: I ? (Number(I) % 12) + (p?.toUpperCase() === 'PM' ? 12 : 0) : Number(H),
    minute: Number(M),
    second: Number(S),
    microsecond: Number(f.padEnd(6, '0').slice(0, 6)),
  });
  return wall === undefined
    ? undefined
    : new Moment(kind, wall + BigInt(Number(j) - 1) * DAY, z ? zoneFrom(z) : undefined);
}

function zoneFrom(offset: string): Zone {
  const [hours = 0, minutes = 0, seconds = 0] = (offset.match(/\d\d/g) ?? []).map(Number);
  return new Zone(BigInt(hours * 3600 + minutes * 60 + seconds) * (offset.startsWith('-') ? -SECOND : SECOND));
}
