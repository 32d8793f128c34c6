import pg from 'pg';
import { type Category, type Cell, categoryOf } from '../../../sql/index.js';

type Parse = (text: string) => Cell;

const integer: Parse = (text) => (Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text));
const asText: Parse = (text) => text;

/** A built-in type: its OID, its array's OID, its name, and how its text becomes a cell. */
const BUILT_IN: readonly (readonly [number, number, string, Parse])[] = [
  [16, 1000, 'boolean', (text) => text === 't'],
  [21, 1005, 'smallint', Number],
  [23, 1007, 'integer', Number],
  [20, 1016, 'bigint', integer],
  [26, 1028, 'oid', Number],
  [700, 1021, 'real', Number],
  [701, 1022, 'double precision', Number],
  [1700, 1231, 'numeric', asText],
  [25, 1009, 'text', asText],
  [1043, 1015, 'character varying', asText],
  [1042, 1014, 'bpchar', asText],
  [19, 1003, 'name', asText],
  [18, 1002, '"char"', asText],
  [1082, 1182, 'date', asText],
  [1083, 1183, 'time without time zone', asText],
  [1266, 1270, 'time with time zone', asText],
  [1114, 1115, 'timestamp without time zone', asText],
  [1184, 1185, 'timestamp with time zone', inUtc],
  [1186, 1187, 'interval', asText],
  [2950, 2951, 'uuid', asText],
  [114, 199, 'json', asText],
  [3802, 3807, 'jsonb', asText],
  [2278, 0, 'void', asText],
];

type Items = (string | null | Items)[];
const TEXT_ARRAY: number = 1009;
const splitArray: (text: string) => Items = pg.types.getTypeParser(TEXT_ARRAY);

function arrayOf(parse: Parse): Parse {
  const convert = (items: Items): Cell =>
    items.map((item) => (item === null ? null : typeof item === 'string' ? parse(item) : convert(item)));
  return (text) => convert(splitArray(text));
}

const TYPES = new Map<number, { name: string; category: Category; parse: Parse }>(
  BUILT_IN.flatMap(([oid, arrayOid, name, parse]) => [
    [oid, { name, category: categoryOf(name), parse }],
    [arrayOid, { name: `${name}[]`, category: 'other', parse: arrayOf(parse) }],
  ]),
);

/** In place of pg's parsers, which round numbers in JSON and move dates into the local time zone. */
export const CELL_PARSERS = { getTypeParser: (oid: number) => TYPES.get(oid)?.parse ?? asText };

export function builtInType(oid: number): { name: string; category: Category } | undefined {
  return TYPES.get(oid);
}

/** The same instant at offset zero, whatever the session's time zone. Years outside 1 to 9999 stay as they are. */
function inUtc(text: string): string {
  const match = /^(\d{4}-\d\d-\d\d) (\d\d:\d\d:\d\d)(\.\d+)?([+-])(\d\d)(?::(\d\d))?(?::(\d\d))?$/.exec(text);
  if (!match || text.endsWith('+00')) return text;
  const [, date, time, fraction = '', sign, hours, minutes = 0, seconds = 0] = match;
  const offset = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * (sign === '-' ? -1000 : 1000);
  const moved = new Date(Date.parse(`${date}T${time}Z`) - offset).toISOString();
  return /^(?!0000)\d{4}-/.test(moved) ? `${moved.slice(0, 10)} ${moved.slice(11, 19)}${fraction}+00` : text;
}
