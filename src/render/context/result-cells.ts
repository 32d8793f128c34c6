import {
  fromJs,
  HostObject,
  hostFunction,
  jsonText,
  str,
  TemplateObject,
  typeName,
  type Value,
} from '../template/index.js';
import { Moment } from './dates/moment.js';
import { parseIso } from './dates/moment-text.js';
import { Decimal } from './decimal.js';

const AGATE_TYPES = new Map(
  Object.entries({
    str: 'Text',
    bool: 'Boolean',
    float: 'Number',
    Decimal: 'Number',
    date: 'Date',
    datetime: 'DateTime',
  }),
);

/** As in dbt, a list or a struct comes as JSON text. */
export function cellValue(cell: unknown, category: string | undefined): Value {
  if (typeof cell === 'number' && category === 'float') return cell;
  if (typeof cell === 'object' && cell !== null) return jsonText(fromJs(cell));
  if (typeof cell !== 'string') return fromJs(cell);
  if (category === 'decimal') return /^-?\d+$/.test(cell) ? BigInt(cell) : (Decimal.parse(cell) ?? Number(cell));
  if (category === 'date') return parseIso(cell, 'date') ?? cell;
  return category === 'timestamp' || category === 'timestamptz' ? (parseIso(cell, 'datetime') ?? cell) : cell;
}

export function jsonValue(value: Value): Value {
  if (value instanceof Moment) return value.isoText('T');
  return value instanceof TemplateObject ? (value.asNumber() ?? str(value)) : value;
}

class DataType extends HostObject {
  override repr(): string {
    return `<agate.data_types.${this.typeName}>`;
  }
}

/** The agate type of a column with these values. */
export function dataTypeOf(values: readonly Value[]): Value {
  const name = AGATE_TYPES.get(typeName(values.find((value) => value !== null) ?? null)) ?? 'Integer';
  return new DataType(name, { jsonify: hostFunction('jsonify', ['d'], ([value]) => jsonValue(value)) });
}
