import { fail } from '../../../diagnostics/index.js';
import type { TableData, TextRow } from '../../../targets/index.js';
import { type Reporter, shown } from '../../input-file.js';
import { BATCH_CELLS } from '../../raw-table.js';
import type { SeedOptions } from '../../seeds/options.js';
import { ColumnNames } from '../../typing/column-names.js';
import { positionOf, TEXT } from './column-types.js';

export interface Pivot {
  readonly index: readonly string[];
  readonly columns: string;
  readonly values: string;
}

/** PostgreSQL's limit is 1600 columns a table. */
const MAX_PIVOT_COLUMNS = 1500;
/** A pivot is made in memory. */
const MAX_PIVOT_ROWS = 2_000_000;

/** A row for each `index`, in order of appearance, and a column for each value of `columns`, in order of name. */
export async function pivot(
  data: TableData,
  spec: Pivot,
  options: SeedOptions,
  reporter: Reporter,
): Promise<TableData> {
  const at = (name: string) => positionOf(data.columns, name, 'pivot');
  const [index, headingAt, valueAt] = [spec.index.map(at), at(spec.columns), at(spec.values)];
  const slots = new Map<string, number>();
  const groups = new Map<string, (string | null)[]>();
  let count = 0;
  for await (const rows of data.batches()) {
    count += rows.length;
    if (count > MAX_PIVOT_ROWS) fail(`pivot takes at most ${MAX_PIVOT_ROWS} rows`, { hint: 'pivot in SQL instead' });
    for (const row of rows) {
      const heading = row[headingAt] ?? 'null';
      const slot = slots.get(heading) ?? slots.size;
      if (slot === MAX_PIVOT_COLUMNS) fail(`pivot would make more than ${MAX_PIVOT_COLUMNS} columns`);
      slots.set(heading, slot);
      const key = JSON.stringify(index.map((position) => row[position] ?? null));
      const cells = groups.get(key) ?? [];
      if (cells[slot] !== undefined) {
        const hint = 'add columns to its index, as in pivot=([a, b], columns, values), or aggregate in SQL';
        fail(`pivot found two values for ${shown(heading)} at ${key.slice(1, -1).slice(0, 100)}`, { hint });
      }
      cells[slot] = row[valueAt] ?? null;
      groups.set(key, cells);
    }
  }

  const sorted = [...slots].sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }) || (a < b ? -1 : 1));
  const type = data.columns[valueAt]?.type ?? TEXT;
  const wanted = [
    ...index.flatMap((position) => data.columns[position] ?? []),
    ...sorted.map(([name]) => ({ name, type })),
  ];
  const headings = wanted.map(({ name }) => name);
  const namer = new ColumnNames(options, reporter, headings);
  return {
    columns: wanted.map((column, position) => ({ ...column, name: namer.next(column.name, position) })),
    async *batches() {
      let rows: TextRow[] = [];
      for (const [key, cells] of groups) {
        rows.push([...JSON.parse(key), ...sorted.map(([, slot]) => cells[slot] ?? null)]);
        if (rows.length * wanted.length < BATCH_CELLS) continue;
        yield rows;
        rows = [];
      }
      yield rows;
    },
  };
}
