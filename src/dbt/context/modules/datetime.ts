import { fail } from '../../../diagnostics/index.js';
import { DAY, Duration, modulo, SECOND } from '../../../render/context/dates/duration.js';
import {
  EPOCH_ORDINAL,
  expectMoment,
  fieldNames,
  Moment,
  type MomentKind,
  momentOf,
  optionalZone,
} from '../../../render/context/dates/moment.js';
import { parseIso, strptime } from '../../../render/context/dates/moment-text.js';
import { localZone, Zone } from '../../../render/context/dates/zone.js';
import { ClassObject, type Members, methodsOf } from '../../../render/index.js';
import { expectInteger, expectString, HostObject, hostFunction, type Value } from '../../../render/template/index.js';

const method = methodsOf<null>();
const UNITS = {
  days: DAY,
  seconds: SECOND,
  microseconds: 1n,
  milliseconds: 1000n,
  minutes: 60n * SECOND,
  hours: 3600n * SECOND,
  weeks: 7n * DAY,
};

/** Python's `datetime` module. */
export function datetimeModule(onClock: () => void): Value {
  const now = () => {
    onClock();
    return BigInt(Date.now()) * 1000n;
  };
  const date = classOf('date', {
    ...fromOthers('date'),
    today: method([], () => dateOf(atInstant(now()))),
    fromtimestamp: method(['timestamp'], (_, [seconds]) => dateOf(atInstant(Duration.of(seconds, SECOND).micros))),
  });
  const datetime = classOf('datetime', {
    ...fromOthers('datetime'),
    now: method(['tz?'], (_, [zone]) => atInstant(now(), optionalZone(zone))),
    today: method([], () => atInstant(now())),
    utcnow: method([], () => new Moment('datetime', now())),
    fromtimestamp: method(['timestamp', 'tz?'], (_, [seconds, zone]) =>
      atInstant(Duration.of(seconds, SECOND).micros, optionalZone(zone)),
    ),
    utcfromtimestamp: method(
      ['timestamp'],
      (_, [seconds]) => new Moment('datetime', Duration.of(seconds, SECOND).micros),
    ),
    strptime: method(['date_string', 'format'], (_, [text, format]) =>
      strptime(expectString(text), expectString(format)),
    ),
    combine: method(['date', 'time', 'tzinfo?'], (_, [day, time, zone]) => {
      const clock = expectMoment(time);
      return new Moment(
        'datetime',
        expectMoment(day).days * DAY + modulo(clock.wall, DAY),
        optionalZone(zone) ?? clock.zone,
      );
    }),
  });
  return new HostObject('module', {
    date,
    datetime,
    time: classOf('time', {}),
    timedelta: TIMEDELTA,
    timezone: TIMEZONE,
  });
}

const TIMEDELTA = hostFunction(
  'timedelta',
  Object.keys(UNITS).map((unit) => `${unit}?` as const),
  (amounts) =>
    new Duration(Object.values(UNITS).reduce((sum, unit, at) => sum + Duration.of(amounts[at] ?? 0n, unit).micros, 0n)),
);

const TIMEZONE = new ClassObject(
  hostFunction('timezone', ['offset'], ([offset]) =>
    offset instanceof Duration ? new Zone(offset.micros) : fail('timezone() needs a timedelta'),
  ),
  { utc: () => new Zone(0n) },
);

function classOf(kind: MomentKind, members: Members<null>): Value {
  const fields = fieldNames(kind).map((name, at) => (kind !== 'time' && at < 3 ? name : `${name}?`));
  const create = hostFunction(kind, kind === 'date' ? fields : [...fields, 'tzinfo?'], (values) =>
    momentOf(kind, values),
  );
  const last = { date: [9999n, 12n, 31n], time: [23n, 59n, 59n, 999_999n] };
  return new ClassObject(create, {
    ...members,
    min: () => momentOf(kind, kind === 'time' ? [] : [1n, 1n, 1n]),
    max: () => momentOf(kind, kind === 'datetime' ? [...last.date, ...last.time] : last[kind]),
  });
}

function fromOthers(kind: 'date' | 'datetime'): Members<null> {
  return {
    fromisoformat: method(['date_string'], (_, [given]) => {
      const text = expectString(given);
      return parseIso(text, kind) ?? fail(`'${text}' is not a ${kind} in ISO format`);
    }),
    fromordinal: method(
      ['ordinal'],
      (_, [days]) => new Moment(kind, (BigInt(expectInteger(days)) - EPOCH_ORDINAL) * DAY),
    ),
    strftime: method(['date', 'format'], (_, [moment, format]) => expectMoment(moment).format(expectString(format))),
  };
}

/** Without a zone, the process's local time. */
function atInstant(instant: bigint, zone?: Zone): Moment {
  const utc = new Moment('datetime', instant, new Zone(0n));
  return zone ? utc.inZone(zone) : new Moment('datetime', instant + localZone(instant).offset);
}

function dateOf({ days }: Moment): Moment {
  return new Moment('date', days * DAY);
}
