import type { Cell, QueryResult } from '../../targets/index.js';

const WIDEST_CELL = 40;
const MOST_COLUMNS = 12;

/** A few rows as aligned lines under their column names, for a diagnostic. */
export function sampleLines({
  columns,
  rows,
}: Pick<QueryResult, 'rows'> & { readonly columns: readonly { readonly name: string }[] }): string[] {
  const cells = [columns.map(({ name }) => name), ...rows.map((row) => row.map(cellText))].map((line) =>
    line
      .slice(0, MOST_COLUMNS)
      .map((text) => (text.length > WIDEST_CELL ? `${text.slice(0, WIDEST_CELL - 1)}…` : text)),
  );
  const widths = (cells[0] ?? []).map((_, at) => Math.max(...cells.map((line) => line[at]?.length ?? 0)));
  const more = columns.length > MOST_COLUMNS ? ' | …' : '';
  return cells.map((line) => (line.map((text, at) => text.padEnd(widths[at] ?? 0)).join(' | ') + more).trimEnd());
}

export function cellText(cell: Cell): string {
  if (cell === null) return 'NULL';
  if (typeof cell !== 'object') return String(cell).replaceAll('\n', '\\n');
  return JSON.stringify(cell, (_key, value: unknown) => (typeof value === 'bigint' ? String(value) : value));
}
