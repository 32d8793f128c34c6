import {
  DuckDBArrayValue,
  type DuckDBDataChunk,
  DuckDBDateValue,
  DuckDBListValue,
  DuckDBMapValue,
  DuckDBStructValue,
  DuckDBTimestampTZValue,
  DuckDBTimestampValue,
  type DuckDBType,
  DuckDBTypeId,
  DuckDBUnionValue,
  type DuckDBValue,
  DuckDBVariantValue,
} from '@duckdb/node-api';
import { type Cell, type Column, categoryOf, type Row } from '../../../sql/index.js';

interface Described {
  readonly columnCount: number;
  columnName(index: number): string;
  columnType(index: number): DuckDBType;
}

export function columnsOf(described: Described): Column[] {
  return Array.from({ length: described.columnCount }, (_, index) => {
    const type = described.columnType(index);
    const name = type.toString();
    const category = type.typeId === DuckDBTypeId.ENUM ? 'text' : type.alias === 'JSON' ? 'other' : categoryOf(name);
    return { name: described.columnName(index), type: type.alias ?? name, category };
  });
}

export function rowsOf(chunk: DuckDBDataChunk): Row[] {
  const { rowCount, columnCount } = chunk;
  const rows = Array.from({ length: rowCount }, (): Cell[] => []);
  for (let column = 0; column < columnCount; column++) {
    const vector = chunk.getColumnVector(column);
    const convert = vector.type.typeId === DuckDBTypeId.FLOAT ? shortestFloat : cellOf;
    for (let row = 0; row < rowCount; row++) rows[row]?.push(convert(vector.getItem(row)));
  }
  return rows;
}

function cellOf(value: DuckDBValue): Cell {
  if (typeof value === 'bigint') return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (value === null || typeof value !== 'object') return value;
  if (value instanceof DuckDBListValue || value instanceof DuckDBArrayValue) return value.items.map(cellOf);
  if (value instanceof DuckDBUnionValue || value instanceof DuckDBVariantValue) return cellOf(value.value);
  if (value instanceof DuckDBStructValue) {
    return Object.fromEntries(Object.entries(value.entries).map(([key, item]) => [key, cellOf(item)]));
  }
  if (value instanceof DuckDBMapValue) {
    return Object.fromEntries(value.entries.map((entry) => [String(entry.key), cellOf(entry.value)]));
  }
  if (value instanceof DuckDBTimestampTZValue) {
    return `${new DuckDBTimestampValue(value.micros)}${value.isFinite ? '+00' : ''}`;
  }
  if (value instanceof DuckDBDateValue && !value.isFinite) return value.days > 0 ? 'infinity' : '-infinity';
  return value.toString();
}

/** The shortest number that is the same 32-bit float: 0.1, not 0.10000000149011612. */
function shortestFloat(value: DuckDBValue): Cell {
  if (typeof value !== 'number') return cellOf(value);
  for (let digits = 6; digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return short;
  }
  return value;
}
