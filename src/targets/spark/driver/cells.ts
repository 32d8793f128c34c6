import type { ColumnDesc, RowSet } from 'hive-driver/dist/hive/Types/index.js';
import { type Cell, type Column, categoryOf, type Row } from '../../../sql/index.js';

/** By Thrift's number for each. */
const TYPE_NAMES = `boolean tinyint smallint integer bigint float double string timestamp binary array map struct union
  other decimal void date string string interval interval`.split(/\s+/);

/** From a type as Spark's DESCRIBE gives it. */
export function columnOf(name: string, described: string): Column {
  const type = described === 'int' ? 'integer' : described;
  return { name, type, category: categoryOf(type.split(' collate ')[0] ?? '') };
}

export function resultColumn({ columnName, typeDesc }: ColumnDesc): Column {
  const entry = typeDesc.types[0]?.primitiveEntry;
  const name = TYPE_NAMES[entry?.type ?? -1] ?? 'other';
  // Declared as a Map, and decoded as a plain object.
  const { precision, scale } = Object(entry?.typeQualifiers?.qualifiers);
  return columnOf(
    columnName,
    name === 'decimal' && precision ? `decimal(${precision.i32Value},${scale.i32Value})` : name,
  );
}

/** Thrift sends a page column by column, each with a bitmap of its NULLs. */
export function rowsOf(page: RowSet | undefined, columns: readonly Column[]): Row[] {
  const cells = (page?.columns ?? []).map((column, at) => {
    const { values = [], nulls } = Object.values(column).find(Boolean) ?? {};
    const isNull = (row: number) => ((nulls?.[row >> 3] ?? 0) >> (row & 7)) & 1;
    return values.map((value: unknown, row) => (isNull(row) ? null : cellOf(value, columns[at])));
  });
  return (cells[0] ?? []).map((_, row) => cells.map((values) => values[row] ?? null));
}

function cellOf(value: unknown, column: Column | undefined): Cell {
  if (typeof value === 'string') return column?.category === 'decimal' ? withoutExponent(value) : value;
  if (typeof value === 'number' || typeof value === 'boolean') return value;
  if (Buffer.isBuffer(value)) return `\\x${value.toString('hex')}`;
  const { buffer, offset } = value as { buffer: Buffer; offset: number };
  const whole = buffer.readBigInt64BE(offset);
  return Number.isSafeInteger(Number(whole)) ? Number(whole) : whole;
}

/** Java writes a small decimal as `1.5E-8`. */
function withoutExponent(text: string): string {
  const [, sign, first, rest = '', exponent] = /^(-?)(\d)(?:\.(\d+))?E-(\d+)$/.exec(text) ?? [];
  return exponent ? `${sign}0.${'0'.repeat(Number(exponent) - 1)}${first}${rest}` : text;
}
