import { fail } from '../../../diagnostics/index.js';
import { SECOND } from '../../../render/context/dates/duration.js';
import { expectMoment, Moment } from '../../../render/context/dates/moment.js';
import { Zone, zoneFacts } from '../../../render/context/dates/zone.js';
import {
  expectInteger,
  expectString,
  HostObject,
  hostFunction,
  truthy,
  type Value,
} from '../../../render/template/index.js';

class PytzZone extends Zone {
  /** Without a name, its offset never changes. */
  constructor(
    private readonly name: string | undefined,
    offset: bigint,
    abbreviation?: string,
  ) {
    super(offset, abbreviation);
  }

  override at(instant: bigint): Zone {
    return this.name ? new PytzZone(this.name, ...zoneFacts(this.name, instant)) : this;
  }

  override attribute(name: string): Value | undefined {
    if (name === 'zone') return this.repr();
    if (name === 'normalize') return hostFunction(name, ['dt'], ([moment]) => expectMoment(moment).inZone(this));
    if (name !== 'localize') return super.attribute(name);
    return hostFunction(name, ['dt', 'is_dst?'], ([given, isSummer = false]) => {
      const { wall, zone } = expectMoment(given);
      if (zone) fail('localize() needs a datetime without a time zone');
      return new Moment('datetime', wall, this.atWall(wall, truthy(isSummer)));
    });
  }

  override repr(): string {
    return this.name ?? this.abbreviation;
  }
}

const UTC = new PytzZone(undefined, 0n);

export const PYTZ: Value = new HostObject('module', {
  utc: UTC,
  UTC,
  timezone: hostFunction('timezone', ['zone'], ([given]) => {
    const name = expectString(given, 'the name of a time zone');
    return name.toUpperCase() === 'UTC' ? UTC : new PytzZone(name, ...zoneFacts(name));
  }),
  FixedOffset: hostFunction('FixedOffset', ['offset'], ([minutes]) => {
    return new PytzZone(undefined, BigInt(expectInteger(minutes)) * 60n * SECOND);
  }),
});
