import { shown } from '../input-file.js';
import type { Literal } from '../raw-table.js';
import { type DayOrder, formatMoment, type Moment, momentOf, parseMoment, parseTime } from './calendar.js';
import type { Doubt, Reading } from './profile.js';

/** ISO spellings of real dates and times, which SQL reads as they are. */
const DAY = String.raw`(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])|(?:0[13-9]|1[0-2])-(?:29|30)|(?:0[13578]|1[02])-31`;
const LEAP_DAY = String.raw`(?:[1-9]\d(?:0[48]|[2468][048]|[13579][26])|2000)-02-29`;
const DATE = String.raw`(?:[1-9]\d{3}-(?:${DAY})|${LEAP_DAY})`;
const TIME = String.raw`(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{1,6})?`;
const OFFSET = String.raw`(?:Z|[+-](?:0\d|1[0-5])(?::[0-5]\d)?)`;
const IS_ISO = new RegExp(`^${DATE}(?:[T ]${TIME}(${OFFSET})?)?$`);
const IS_ISO_TIME = new RegExp(`^${TIME}$`);

/** Dates and timestamps. Follows both orders of day and month until a value rules one out. */
export class DateReading implements Reading {
  private orders: readonly DayOrder[] = ['day first', 'month first'];
  /** The first value that the two orders read differently. */
  private ambiguous: string | undefined;
  private hasTime = false;
  /** Values with and without an offset do not mix: the zone of the latter would be a guess. */
  private hasOffset: boolean | undefined;
  private isIso = true;

  /** With a `format`, only values of that format and ISO values are dates. */
  constructor(private readonly format?: RegExp) {}

  observe(text: string): boolean {
    const iso = this.format?.test(text) ? null : IS_ISO.exec(text);
    if (iso) return this.note(text.length > 10, iso[1] !== undefined);
    const moments = this.orders.map((order) => this.parse(text, order));
    const moment = moments[0] ?? moments[1];
    if (!moment || !this.note(moment.time !== undefined, moment.offset !== undefined)) return false;
    if (moments[1] && moment.date !== moments[1].date) this.ambiguous ??= text;
    if (moments.includes(undefined)) this.orders = this.orders.filter((_, at) => moments[at]);
    this.isIso = false;
    return true;
  }

  private note(hasTime: boolean, hasOffset: boolean): boolean {
    if (this.hasOffset === !hasOffset) return false;
    this.hasOffset = hasOffset;
    this.hasTime ||= hasTime;
    return true;
  }

  /** Reads a value in the order that the column has proved, or else day first. */
  parse(text: string, order = this.orders[0] ?? 'day first'): Moment | undefined {
    if (!this.format) return parseMoment(text, order);
    const parts = this.format.exec(text)?.groups;
    if (parts) return momentOf(parts);
    return IS_ISO.test(text) ? parseMoment(text, order) : undefined;
  }

  /** A value that shows that the order of day and month is unknown, if it is. */
  get ambiguity(): string | undefined {
    return this.orders.length > 1 ? this.ambiguous : undefined;
  }

  settled(): string | undefined {
    if (this.hasOffset === undefined || this.format) return undefined;
    if (this.hasOffset) return `${DATE}[T ]${TIME}${OFFSET}`;
    return this.hasTime ? `${DATE}(?:[T ]${TIME})?` : DATE;
  }

  conclude(): ReturnType<Reading['conclude']> {
    if (this.ambiguity) return { doubt: dateDoubt(`${shown(this.ambiguity)} may have its day or its month first`) };
    const read = (text: string) => {
      if (this.isIso && !/[+-]\d\d$/.test(text.slice(19))) return text.replace('T', ' ').replace('Z', '+00:00');
      const moment = this.parse(text);
      return moment && formatMoment(moment);
    };
    const kind = this.hasOffset ? 'timestamptz' : this.hasTime ? 'timestamp' : 'date';
    return { reader: { type: { kind }, read, isVerbatim: this.isIso } };
  }
}

export const DATE_FORMAT_HINT = 'set date_format, such as "%d/%m/%Y" or "%m/%d/%Y"';

function dateDoubt(reason: string): Doubt {
  return { message: `stays text: ${reason}`, hint: DATE_FORMAT_HINT };
}

/** Values shaped like dates that `DateReading` refuses: two-digit years, both orders at once, the 31st of April. */
export class NearDateReading implements Reading {
  private example: string | undefined;

  observe(text: string): boolean {
    const shape = /^(?:[0-3]?\d\/[0-3]?\d\/|[0-3]\d([-.])[0-3]\d\1|[0-3]?\d-[a-z]{3}-)(?:19|20)?\d\d(?: \d\d?:.*)?$/i;
    if (!shape.test(text)) return false;
    this.example ??= text;
    return true;
  }

  settled(): undefined {}

  conclude(): ReturnType<Reading['conclude']> {
    return { doubt: dateDoubt(`no one reading of dates such as ${shown(this.example ?? '')} is certain for them all`) };
  }
}

export class TimeReading implements Reading {
  private isIso = true;

  observe(text: string, kind?: Literal['kind']): boolean {
    if (kind === 'number' || parseTime(text) === undefined) return false;
    this.isIso &&= IS_ISO_TIME.test(text);
    return true;
  }

  settled(): string {
    return TIME;
  }

  conclude(): ReturnType<Reading['conclude']> {
    return { reader: { type: { kind: 'time' }, read: (text) => parseTime(text), isVerbatim: this.isIso } };
  }
}
