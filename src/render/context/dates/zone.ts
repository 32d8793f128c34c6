import { fail } from '../../../diagnostics/index.js';
import { hostFunction, TemplateObject, type Value } from '../../template/index.js';
import { DAY, Duration, floorDivide, padded, SECOND } from './duration.js';

/** Before any zone had a standard time. */
const LONG_AGO = BigInt(Date.UTC(1800, 0)) * 1000n;

/** A tzinfo. As in pytz, one object has one offset, and a named zone gives another object for another time of year. */
export class Zone extends TemplateObject {
  readonly typeName: string = 'tzinfo';

  constructor(
    /** Microseconds ahead of UTC. */
    readonly offset: bigint,
    readonly abbreviation = offset === 0n ? 'UTC' : `UTC${offsetText(offset, ':')}`,
  ) {
    super();
  }

  /** The zone as it is at a moment, in microseconds since 1970 UTC. */
  at(_instant: bigint): Zone {
    return this;
  }

  /** The zone as it is when its clocks show `wall`. Where that happens twice or never, `isSummer` chooses. */
  atWall(wall: bigint, isSummer = false): Zone {
    const around = [this.at(wall - DAY), this.at(wall + DAY)].sort((a, b) => Number(a.offset - b.offset));
    const fitting = around.filter(({ offset }) => this.at(wall - offset).offset === offset);
    return (fitting.length > 0 ? fitting : around).at(isSummer ? -1 : 0) ?? this;
  }

  override attribute(name: string): Value | undefined {
    if (name === 'utcoffset') return hostFunction(name, ['dt?'], () => new Duration(this.offset));
    return name === 'tzname' ? hostFunction(name, ['dt?'], () => this.abbreviation) : undefined;
  }

  override repr(): string {
    return this.abbreviation;
  }

  override equals(other: Value): boolean {
    return other instanceof Zone && other.repr() === this.repr();
  }
}

export function offsetText(offset: bigint, separator: string): string {
  const minutes = (offset < 0n ? -offset : offset) / (60n * SECOND);
  return `${offset < 0n ? '-' : '+'}${padded(minutes / 60n)}${separator}${padded(minutes % 60n)}`;
}

/** The process's own offset at a moment. */
export function localZone(instant: bigint): Zone {
  return new Zone(BigInt(-Math.round(new Date(Number(instant / 1000n)).getTimezoneOffset())) * 60n * SECOND);
}

/** The offset and abbreviation of an IANA zone at a moment. Without one, those that pytz starts with: local mean time. */
export function zoneFacts(timeZone: string, instant = LONG_AGO): [offset: bigint, abbreviation: string] {
  const date = new Date(Number(floorDivide(instant, 1000n)));
  const nameIn = (locale: string, timeZoneName: 'longOffset' | 'short') =>
    new Intl.DateTimeFormat(locale, { timeZone, timeZoneName }).formatToParts(date).at(-1)?.value ?? '';
  let written: string;
  try {
    written = nameIn('en-US', 'longOffset');
  } catch {
    return fail(`unknown time zone "${timeZone}"`, { hint: 'use a name such as Europe/Berlin' });
  }
  const [, sign = '+', hours = 0, minutes = 0, seconds = 0] = /([+-])(\d+):(\d+)(?::(\d+))?/.exec(written) ?? [];
  const whole = Number(hours) * 60 + Number(minutes) + Math.round(Number(seconds) / 60);
  const offset = BigInt(sign === '-' ? -whole : whole) * 60n * SECOND;
  // Each locale abbreviates only the zones near it.
  for (const locale of ['en-US', 'en-GB', 'en-AU', 'en-IN']) {
    const short = nameIn(locale, 'short');
    if (/^[A-Z]+$/.test(short)) return [offset, short];
  }
  return [offset, offsetText(offset, '').replace(/00$/, '')];
}
