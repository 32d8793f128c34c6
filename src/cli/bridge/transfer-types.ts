/** DuckDB's SQL for the form in which each type crosses a Parquet file unharmed. */

import { readType } from '../../sql/index.js';
import type { Cell, Column } from '../../targets/index.js';
import { TYPE_BY_CATEGORY } from '../../targets/transfer/category-types.js';

/** What Python makes of a column: an `integer` or `decimal` of any size from text, a `duration` from microseconds. */
export type Finish = 'integer' | 'decimal' | 'duration';

export interface ParquetValue {
  readonly sql: string;
  readonly finish?: Finish;
}

/** Parquet would round these types, or Arrow could not read them. Quoted names and labels match, to be passed over. */
const NOT_FOR_PARQUET =
  /"(?:[^"]|"")*"|'(?:[^']|'')*'|\[\d+]|\b(?:U?HUGEINT|BIGNUM|INTERVAL|JSON|VARIANT|BIT|TIME WITH TIME ZONE)\b/gi;

function standIn(part: string): string {
  if (/^["']/.test(part)) return part;
  if (part.startsWith('[')) return '[]';
  return /HUGEINT/i.test(part) ? 'DECIMAL(38, 0)' : 'VARCHAR';
}

/** A DuckDB value, whose type is as the driver prints it. */
export function forParquet(sql: string, type: string): ParquetValue {
  const { name, bits } = readType(type) ?? {};
  if (bits === 128 || name === 'bignum') return { sql: `CAST(${sql} AS VARCHAR)`, finish: 'integer' };
  if (name === 'interval') return { sql: `epoch_us(${sql})`, finish: 'duration' };
  const safe = type.replace(NOT_FOR_PARQUET, standIn);
  return { sql: safe === type ? sql : `CAST(${sql} AS ${safe})` };
}

/** A column whose cells are staged as text, lists and structs as JSON. */
export interface StagedColumn {
  /** Looks at each cell, where the type alone does not tell its shape. */
  see?(cell: Cell): void;
  value(): ParquetValue;
}

/** `isNative`: the column's type is in DuckDB's own words. */
export function fromText(name: string, { type, category }: Column, isNative: boolean): StagedColumn {
  const cast = (text: string, to: string) =>
    forParquet(`CAST(${/^(STRUCT|MAP)|]$/.test(to) ? `CAST(${text} AS JSON)` : text} AS ${to})`, to);
  if (isNative) return { value: () => (/^(UNION|"NULL")/.test(type) ? { sql: name } : cast(name, type)) };
  if (type === 'bytea') return { value: () => ({ sql: `unhex(substr(${name}, 3))` }) };

  const element = type
    .toLowerCase()
    .replace(/\([\d, ]*\)|\[]/g, '')
    .replace(/^interval .*/, 'interval');
  const finish = element === 'numeric' || category === 'decimal' ? 'decimal' : undefined;
  let to = readType(element)?.portable ? element : (TYPE_BY_CATEGORY[category] ?? 'varchar');
  // DuckDB reads neither years before 1 as others write them, nor endless intervals.
  const unreadable = to === 'interval' ? /infinity/ : /^(date|timestamp)/.test(to) ? / BC\b/ : undefined;
  const isArray = type.endsWith('[]');
  // An array's type does not tell its dimensions, which may even differ between rows. Then it stays text.
  const depths = new Set<number>();
  return {
    see(cell) {
      if (unreadable?.test(String(cell))) to = 'varchar';
      if (isArray && cell !== null && !(Array.isArray(cell) && cell.length === 0)) depths.add(depthOf(cell));
    },
    value() {
      const [depth = Number(isArray)] = depths;
      if (depths.size > 1) return { sql: name };
      return { finish, ...cast(to === 'interval' ? `replace(${name}, '+', '')` : name, to + '[]'.repeat(depth)) };
    },
  };
}

function depthOf(cell: Cell | undefined): number {
  return Array.isArray(cell) ? 1 + depthOf(cell[0]) : 0;
}
