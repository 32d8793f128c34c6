import {
  BIGINT,
  BOOLEAN,
  DOUBLE,
  DuckDBListType,
  DuckDBListValue,
  DuckDBStructType,
  DuckDBStructValue,
  type DuckDBType,
  type DuckDBValue,
  HUGEINT,
  INTEGER,
  LIST,
  SQLNULL,
  STRUCT,
  VARCHAR,
} from '@duckdb/node-api';
import { fail } from '../../../diagnostics/index.js';
import type { Cell } from '../../../sql/index.js';

/** Values to bind, and their types. The client library would type a list by its first item, and cut the rest to fit. */
export function bindable(cells: readonly Cell[]): [values?: DuckDBValue[], types?: DuckDBType[]] {
  if (cells.length === 0) return [];
  const typed = cells.map((cell) => ({ cell, type: commonType([cell]) }));
  return [typed.map(({ cell, type }) => asValue(cell, type)), typed.map(({ type }) => type)];
}

function commonType(cells: readonly Cell[]): DuckDBType {
  const present = cells.filter((cell) => cell !== null);
  if (present.length === 0) return SQLNULL;
  if (present.every((cell) => typeof cell === 'string')) return VARCHAR;
  if (present.every((cell) => typeof cell === 'boolean')) return BOOLEAN;
  if (present.every((cell) => typeof cell === 'number' || typeof cell === 'bigint')) {
    if (present.some((cell) => typeof cell === 'number' && !Number.isSafeInteger(cell))) return DOUBLE;
    if (present.some((cell) => typeof cell === 'bigint')) return HUGEINT;
    return present.every((cell) => (Number(cell) | 0) === cell) ? INTEGER : BIGINT;
  }
  if (present.every(Array.isArray)) return LIST(commonType(present.flat()));
  const entriesOf = (cell: NonNullable<Cell>) =>
    typeof cell === 'object' && !Array.isArray(cell)
      ? Object.entries<Cell>(cell)
      : fail('the items of a list parameter must be of one kind');
  const fields = new Map<string, Cell[]>();
  for (const [key, item] of present.flatMap(entriesOf)) {
    if (!fields.get(key)?.push(item)) fields.set(key, [item]);
  }
  return STRUCT(Object.fromEntries([...fields].map(([key, items]) => [key, commonType(items)])));
}

function asValue(cell: Cell, type: DuckDBType): DuckDBValue {
  if (typeof cell === 'number' || typeof cell === 'bigint') {
    return type === BIGINT || type === HUGEINT ? BigInt(cell) : Number(cell);
  }
  if (cell === null || typeof cell !== 'object') return cell;
  if (type instanceof DuckDBListType) {
    return new DuckDBListValue(Object.values<Cell>(cell).map((item) => asValue(item, type.valueType)));
  }
  if (!(type instanceof DuckDBStructType)) throw new Error(`a ${type} parameter cannot hold an object`);
  const given = new Map(Object.entries<Cell>(cell));
  const fields = type.entryNames.map(
    (name) => [name, asValue(given.get(name) ?? null, type.typeForEntry(name))] as const,
  );
  return new DuckDBStructValue(Object.fromEntries(fields));
}
