import { fail } from '../../../diagnostics/index.js';
import { categoryOf } from '../../../sql/index.js';
import type { ColumnType, TableData } from '../../../targets/index.js';
import { InferredProfile } from '../../typing/inferred.js';
import type { ParamValue } from '../param-list.js';
import { blankColumns, commonType, isNumeric, positionOf, TEXT } from './column-types.js';

/** One value for every column of its kind, or values by column name. */
export type Filling = ParamValue | Readonly<Record<string, ParamValue>>;

interface Typed {
  readonly type: ColumnType;
  readonly text: string;
}

/** The type and the text that a literal would have in a JSON file. */
export function typeLiterals(values: readonly ParamValue[]): { type: ColumnType; texts: (string | null)[] } {
  const cells = values.map((value) =>
    typeof value === 'boolean'
      ? String(value)
      : { kind: typeof value === 'string' ? ('string' as const) : ('number' as const), text: String(value) },
  );
  const profile = new InferredProfile();
  for (const cell of cells) profile.add(cell);
  const { type, convert } = profile.conclude({ delimiter: undefined, provenMark: '.' });
  return { type, texts: cells.map((cell) => convert(cell) ?? null) };
}

export async function fillMissing(data: TableData, filling: Filling): Promise<TableData> {
  const isNamed = typeof filling === 'object';
  const wanted = new Map<number, ParamValue>(
    isNamed
      ? Object.entries(filling).map(([name, value]) => [positionOf(data.columns, name, 'fillna'), value])
      : data.columns.map((_, at) => [at, filling]),
  );
  const untyped = [...wanted].filter(
    ([at, value]) => typeof value !== 'string' && data.columns[at]?.type.kind === 'text',
  );
  const blank = await blankColumns(
    data,
    untyped.map(([at]) => at),
  );
  const fills = data.columns.map(({ name, type }, at) => {
    const value = wanted.get(at);
    if (value === undefined) return undefined;
    const fill = fitted(value, blank.has(at) ? undefined : type, isNamed);
    if (fill || !isNamed) return fill;
    return fail(`fillna gives the column "${name}" a value that does not fit its type, ${type.kind}`);
  });
  return {
    columns: data.columns.map((column, at) => ({ ...column, type: fills[at]?.type ?? column.type })),
    async *batches() {
      for await (const rows of data.batches()) {
        yield rows.map((row) => row.map((cell, at) => cell ?? fills[at]?.text ?? null));
      }
    },
  };
}

/** The column's type once it holds `value`, if it can. */
function fitted(value: ParamValue, column: ColumnType | undefined, isNamed: boolean): Typed | undefined {
  if (column?.kind === 'text')
    return isNamed || typeof value === 'string' ? { type: TEXT, text: String(value) } : undefined;
  if (column?.kind === 'declared') {
    const category = categoryOf(column.sql);
    const isNumber = category === 'integer' || category === 'decimal' || category === 'float';
    const fits = typeof value === 'string' ? category === 'text' : isNumber && typeof value !== 'boolean';
    return isNamed || fits ? { type: column, text: String(value) } : undefined;
  }
  const { type, texts } = typeLiterals([value]);
  const text = texts[0] ?? String(value);
  if (!column) return { type, text };
  const isSmallWhole = isNumeric(column) && /^-?\d{1,9}$/.test(text) && type.kind === 'bigint';
  const hasRoom = column.kind !== 'decimal' || text.replace('-', '').length <= column.precision - column.scale;
  const common = isSmallWhole && hasRoom ? column : commonType(column, type);
  return common && { type: common, text };
}

/** Drops the rows that have a NULL in any of `names`, or in any column at all. */
export function dropMissing(data: TableData, names: true | readonly string[]): TableData {
  const positions =
    names === true ? [...data.columns.keys()] : names.map((name) => positionOf(data.columns, name, 'dropna'));
  return {
    columns: data.columns,
    async *batches() {
      for await (const rows of data.batches()) yield rows.filter((row) => positions.every((at) => row[at] !== null));
    },
  };
}
