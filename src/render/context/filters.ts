import { parse } from 'yaml';
import { fail } from '../../diagnostics/index.js';
import {
  Convertible,
  type Filter,
  floatOf,
  fromJs,
  parseInteger,
  plain,
  repr,
  str,
  type Value,
} from '../template/index.js';

const unchanged: Filter = (value) => value;
const PYTHON_WORDS = new Map<string, Value>([
  ['True', true],
  ['False', false],
  ['None', null],
]);

/** In SQL, dbt's conversion filters do nothing. */
export const SQL_FILTERS: ReadonlyMap<string, Filter> = new Map([
  ['as_text', unchanged],
  ['as_bool', unchanged],
  ['as_number', unchanged],
  ['as_native', unchanged],
  ['is_list', (value) => Array.isArray(value)],
]);

/** In YAML, they give a setting its type. As in dbt, `as_bool` gives text unless that is the whole setting. */
export const NATIVE_FILTERS: ReadonlyMap<string, Filter> = new Map([
  ...SQL_FILTERS,
  ['as_text', (value) => str(value)],
  ['as_bool', (value) => new Convertible(str(value), () => asBool(value))],
  ['as_number', (value) => asNumber(str(value)) ?? fail(`as_number cannot make a number of ${repr(value)}`)],
  ['as_native', asNative],
]);

function asBool(value: Value): Value {
  const word = str(value).trim().toLowerCase();
  return word === 'true' || word === 'false'
    ? word === 'true'
    : fail(`as_bool needs True or False, not ${repr(value)}`);
}

function asNumber(text: string): Value | undefined {
  return /\d/.test(text) ? (parseInteger(text) ?? floatOf(text)) : undefined;
}

/** Text that is a Python literal becomes that value. Lists and dicts of them are YAML too. */
function asNative(given: Value): Value {
  const value = plain(given);
  if (typeof value !== 'string') return value;
  const text = value.trim();
  const word = PYTHON_WORDS.get(text);
  if (word !== undefined) return word;
  if (!/^[[{'"]/.test(text)) return asNumber(text) ?? value;
  try {
    return fromJs(parse(text, (_key, item) => (item === 'None' ? null : item), { logLevel: 'error' }));
  } catch {
    return value;
  }
}
