import { isMapping } from '../../project/index.js';
import { LazyMapping } from '../../render/index.js';
import { fromJs, hostFunction, truthy, type Value } from '../../render/template/index.js';
import type { Fields } from '../records/identity.js';

/** What is under these keys is the user's own data, in which a null is a value. */
const FREE_KEYS = ['meta', 'kwargs', 'unrendered_config', 'config_call_dict', 'overrides'];

/** A record without the keys that are not set, as dbt gives `model`. */
export function withoutUnset(record: object): Fields {
  const clean = (value: unknown): unknown =>
    Array.isArray(value) ? value.map(clean) : isMapping(value) ? withoutUnset(value) : value;
  const entries = Object.entries(record).filter(([, value]) => value !== null);
  return Object.fromEntries(entries.map(([key, value]) => [key, FREE_KEYS.includes(key) ? value : clean(value)]));
}

/**
 * A record as one of dbt's objects, with `to_dict()`. It is made at its first use. `members` are further attributes,
 * or those that are no plain data.
 */
export function recordObject(
  make: () => object,
  members: Readonly<Record<string, () => Value>> = {},
  Kind = LazyMapping,
): Value {
  let made: Fields | undefined;
  const record = () => {
    made ??= { ...make() };
    return made;
  };
  const values = new Map<string, Value | undefined>();
  const convert = (key: string) => {
    if (Object.hasOwn(members, key)) return members[key]?.();
    if (key === 'to_dict') return toDict(record);
    if (!Object.hasOwn(record(), key)) return undefined;
    const value = record()[key];
    return key === 'config' && isMapping(value) ? configObject(value) : fromJs(value);
  };
  const find = (key: string) => {
    if (!values.has(key)) values.set(key, convert(key));
    return values.get(key);
  };
  return new Kind('dict', find, () => Object.keys(record()));
}

export function toDict(record: () => object): Value {
  return hostFunction('to_dict', ['omit_none?'], ([omits = false]) =>
    fromJs(truthy(omits) ? withoutUnset(record()) : record()),
  );
}

/** In the config of a result's node, any key that is not there is none. */
class ConfigMapping extends LazyMapping {
  override attribute(name: string): Value {
    return super.attribute(name) ?? null;
  }
}

function configObject(config: Fields): Value {
  const hooks = ['pre', 'post'].filter((side) => `${side}-hook` in config);
  const members = hooks.map((side) => [`${side}_hook`, () => fromJs(config[`${side}-hook`])]);
  return recordObject(() => config, Object.fromEntries(members), ConfigMapping);
}
