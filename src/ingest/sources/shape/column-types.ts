import { didYouMean, fail } from '../../../diagnostics/index.js';
import { readType } from '../../../sql/index.js';
import type { ColumnType, DataColumn, TableData } from '../../../targets/index.js';

export const TEXT: ColumnType = { kind: 'text' };
const MAX_DIGITS = 38;
const KINDS = ['text', 'boolean', 'integer', 'bigint', 'double', 'date', 'time', 'timestamp', 'timestamptz'] as const;

/** A named type, as one that every target has if it is one. */
export function typeNamed(sql: string): ColumnType {
  const { name, sizes: [precision, scale = 0] = [] } = readType(sql) ?? {};
  if (name === 'decimal' && precision !== undefined && precision <= MAX_DIGITS)
    return { kind: 'decimal', precision, scale };
  const kind = KINDS.find((known) => known === sql.trim().toLowerCase());
  return kind ? { kind } : { kind: 'declared', sql };
}

export function sameType(a: ColumnType, b: ColumnType): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}

function digitsOf(type: ColumnType): { whole: number; scale: number } | undefined {
  if (type.kind === 'decimal') return { whole: type.precision - type.scale, scale: type.scale };
  return type.kind === 'bigint' || type.kind === 'integer' ? { whole: 19, scale: 0 } : undefined;
}

export function isNumeric(type: ColumnType): boolean {
  return type.kind === 'double' || digitsOf(type) !== undefined;
}

/** The type for the values of both, or nothing if only text is. A number past 38 digits is refused when loaded. */
export function commonType(a: ColumnType, b: ColumnType): ColumnType | undefined {
  if (sameType(a, b)) return a;
  const kinds = [a.kind, b.kind].sort().join();
  if (kinds === 'date,timestamp') return { kind: 'timestamp' };
  if (kinds === 'bigint,integer') return { kind: 'bigint' };
  const [first, second] = [digitsOf(a), digitsOf(b)];
  if (!first || !second) return isNumeric(a) && isNumeric(b) ? { kind: 'double' } : undefined;
  const scale = Math.max(first.scale, second.scale);
  const digits = Math.max(first.whole, second.whole) + scale;
  return { kind: 'decimal', precision: digits <= 18 ? 18 : MAX_DIGITS, scale };
}

/** Positions, among `candidates`, of the columns that hold only NULL. Their type of text says nothing. */
export async function blankColumns(data: TableData, candidates: readonly number[]): Promise<Set<number>> {
  const blank = new Set(candidates);
  if (blank.size === 0) return blank;
  for await (const rows of data.batches()) {
    for (const at of blank) if (rows.some((row) => (row[at] ?? null) !== null)) blank.delete(at);
    if (blank.size === 0) break;
  }
  return blank;
}

/** As in SQL, letter case does not matter. */
export function positionOf(columns: readonly DataColumn[], name: string, argument: string): number {
  const at = columns.findIndex((column) => column.name.toLowerCase() === name.toLowerCase());
  if (at >= 0) return at;
  const names = columns.map((column) => column.name);
  const hint = didYouMean(name, names) ?? `the columns are ${names.slice(0, 20).join(', ')}`;
  return fail(`${argument} names the column "${name}", which the result does not have`, { hint });
}
