import { fail } from '../../../diagnostics/index.js';
import {
  type ArithmeticOperator,
  expectInteger,
  expectString,
  TemplateObject,
  Tuple,
  typeName,
  type Value,
} from '../../template/index.js';
import { type Members, memberOf, methodsOf } from '../members.js';
import { type Fields, fieldsOf, isoWeek, wallOf, weekdayOf } from './calendar.js';
import { DAY, Duration, floorDivide, modulo, padded } from './duration.js';
import { strftime } from './strftime.js';
import { localZone, offsetText, Zone } from './zone.js';

export type MomentKind = 'date' | 'datetime' | 'time';

const DATE_FIELDS = ['year', 'month', 'day'] as const;
const TIME_FIELDS = ['hour', 'minute', 'second', 'microsecond'] as const;
export const EPOCH_ORDINAL = 719_163n;
const [FIRST_DAY, LAST_DAY] = [1n - EPOCH_ORDINAL, 3_652_059n - EPOCH_ORDINAL];
const TIME_SPECS = new Map(Object.entries({ hours: 2, minutes: 5, seconds: 8, milliseconds: 12, microseconds: 15 }));

/** Python's date, datetime or time. */
export class Moment extends TemplateObject {
  constructor(
    readonly typeName: MomentKind,
    /** What its clock shows, in microseconds since 1970. */
    readonly wall: bigint,
    readonly zone?: Zone,
  ) {
    super();
    if (this.days < FIRST_DAY || this.days > LAST_DAY) fail('a date must lie between the years 1 and 9999');
  }

  get days(): bigint {
    return floorDivide(this.wall, DAY);
  }

  get fields(): Fields {
    return fieldsOf(this.wall);
  }

  /** Without a zone, it is taken for the process's local time. */
  get instant(): bigint {
    return this.wall - (this.zone ?? localZone(this.wall)).offset;
  }

  inZone(zone: Zone): Moment {
    const then = zone.at(this.instant);
    return new Moment('datetime', this.instant + then.offset, then);
  }

  isoText(separator: string, timeSpec = 'auto'): string {
    const { year, month, day, hour, minute, second, microsecond } = this.fields;
    const date = `${padded(year, 4)}-${padded(month)}-${padded(day)}`;
    if (this.typeName === 'date') return date;
    const length =
      timeSpec === 'auto' ? (microsecond ? 15 : 8) : (TIME_SPECS.get(timeSpec) ?? fail('unknown timespec'));
    const clock = `${padded(hour)}:${padded(minute)}:${padded(second)}.${padded(microsecond, 6)}`.slice(0, length);
    const time = clock + (this.zone ? offsetText(this.zone.offset, ':') : '');
    return this.typeName === 'time' ? time : date + separator + time;
  }

  override attribute(name: string): Value | undefined {
    const found = MEMBERS[this.typeName].find((members) => Object.hasOwn(members, name));
    return found && memberOf(found, this, name);
  }

  override attributeNames(): string[] {
    return MEMBERS[this.typeName].flatMap(Object.keys);
  }

  override str(): string {
    return this.isoText(' ');
  }

  override repr(): string {
    const { year, month, day, hour, minute, second, microsecond } = this.fields;
    const time = [hour, minute, second, microsecond].slice(0, microsecond ? 4 : second ? 3 : 2);
    const numbers = { date: [year, month, day], time, datetime: [year, month, day, ...time] }[this.typeName];
    return `datetime.${this.typeName}(${numbers.join(', ')}${this.zone ? `, tzinfo=<${this.zone.repr()}>` : ''})`;
  }

  override format(spec: string): string {
    return spec === '' ? this.str() : strftime(spec, this.wall, this.zone);
  }

  override equals(other: Value): boolean {
    return this.compare(other) === 0;
  }

  override hashKey(): string {
    return `${this.typeName} ${this.wall - (this.zone?.offset ?? 0n)}`;
  }

  override compare(other: Value): number | undefined {
    const gap = this.since(other);
    return gap === undefined ? undefined : Number(gap);
  }

  override operate(operator: ArithmeticOperator, other: Value, reflected: boolean): Value | undefined {
    const subtracts = operator === '-' && !reflected;
    if (this.typeName === 'time' || (operator !== '+' && !subtracts)) return undefined;
    if (other instanceof Duration) {
      const step = this.typeName === 'date' ? floorDivide(other.micros, DAY) * DAY : other.micros;
      return new Moment(this.typeName, this.wall + (subtracts ? -step : step), this.zone);
    }
    const gap = subtracts ? this.since(other) : undefined;
    return gap === undefined ? undefined : new Duration(gap);
  }

  /** Nothing unless both are of one kind, and both have a zone or neither has. */
  private since(other: Value): bigint | undefined {
    if (!(other instanceof Moment) || other.typeName !== this.typeName || !other.zone !== !this.zone) return undefined;
    return this.wall - (this.zone?.offset ?? 0n) - (other.wall - (other.zone?.offset ?? 0n));
  }
}

export function utcMoment(date: Date): Moment {
  return new Moment('datetime', BigInt(date.getTime()) * 1000n, new Zone(0n));
}

export function expectMoment(value: Value): Moment {
  return value instanceof Moment ? value : fail(`this needs a date or datetime, not ${typeName(value)}`);
}

export function optionalZone(value: Value = null): Zone | undefined {
  if (value === null) return undefined;
  return value instanceof Zone ? value : fail(`this needs a time zone, not ${typeName(value)}`);
}

/** A moment of `kind` from values for its fields, in order, over those of `base`. A last value is its zone. */
export function momentOf(kind: MomentKind, values: readonly (Value | undefined)[], base?: Moment): Moment {
  const names = fieldNames(kind);
  const given = names.flatMap((name, at) =>
    values[at] === undefined ? [] : [[name, expectInteger(values[at], name)]],
  );
  const zone = values[names.length];
  const wall = wallOf({ ...fieldsOf(base?.wall ?? 0n), ...Object.fromEntries(given) });
  return new Moment(
    kind,
    wall ?? fail(`there is no such ${kind}`),
    zone === undefined ? base?.zone : optionalZone(zone),
  );
}

export function fieldNames(kind: MomentKind): readonly (keyof Fields)[] {
  return [...(kind === 'time' ? [] : DATE_FIELDS), ...(kind === 'date' ? [] : TIME_FIELDS)];
}

const method = methodsOf<Moment>();
const fieldMembers = (names: readonly (keyof Fields)[]): Members<Moment> =>
  Object.fromEntries(names.map((name) => [name, (self: Moment) => BigInt(self.fields[name])]));
const weekday = ({ wall }: Moment) => BigInt(weekdayOf(wall));

const COMMON: Members<Moment> = {
  strftime: method(['format'], ({ wall, zone }, [format]) => strftime(expectString(format), wall, zone)),
  isoformat: method(['sep?', 'timespec?'], (self, [separator = 'T', spec = 'auto']) =>
    self.isoText(expectString(separator), expectString(spec)),
  ),
  replace: (self, name) => {
    const parameters = [...fieldNames(self.typeName), ...(self.typeName === 'date' ? [] : ['tzinfo'])];
    const optional = parameters.map((parameter) => `${parameter}?` as const);
    return method(optional, (_, values) => momentOf(self.typeName, values, self))(self, name);
  },
};

const OF_DAYS: Members<Moment> = {
  ...fieldMembers(DATE_FIELDS),
  weekday: method([], weekday),
  isoweekday: method([], (self) => weekday(self) + 1n),
  toordinal: method([], ({ days }) => days + EPOCH_ORDINAL),
  isocalendar: method([], ({ wall }) => new Tuple(isoWeek(wall).map(BigInt), ['year', 'week', 'weekday'])),
};

const OF_CLOCKS: Members<Moment> = {
  ...fieldMembers(TIME_FIELDS),
  tzinfo: ({ zone }) => zone ?? null,
  tzname: method([], ({ zone }) => zone?.abbreviation ?? null),
  utcoffset: method([], ({ zone }) => (zone ? new Duration(zone.offset) : null)),
};

const OF_BOTH: Members<Moment> = {
  date: method([], ({ days }) => new Moment('date', days * DAY)),
  time: method([], ({ wall }) => new Moment('time', modulo(wall, DAY))),
  timestamp: method([], ({ instant }) => Number(instant) / 1e6),
  astimezone: method(['tz?'], (self, [zone]) => self.inZone(optionalZone(zone) ?? localZone(self.instant))),
};

const MEMBERS: Readonly<Record<MomentKind, readonly Members<Moment>[]>> = {
  date: [COMMON, OF_DAYS],
  time: [COMMON, OF_CLOCKS],
  datetime: [COMMON, OF_DAYS, OF_CLOCKS, OF_BOTH],
};
