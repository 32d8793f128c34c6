import { fail } from '../../diagnostics/index.js';
import { quoteName } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { cellText, isNumeric } from '../../targets/transfer/cells.js';
import type { Categories } from './plot.js';
import { isTime, type PlotSource } from './source.js';

const MOST_ITEMS = { bar: 40, pie: 10 };

/** Counts the rows for each value of `by`, or sums `measured`. Of too many, only the largest are told apart. */
export async function categories(
  source: PlotSource,
  kind: Categories['kind'],
  by: Column,
  measured?: Column,
): Promise<Categories> {
  const most = MOST_ITEMS[kind];
  const value = measured ? 'coalesce(sum(v), 0)' : 'count(*)';
  const rows = await source.select(
    `k, ${value}, count(*) OVER (), sum(${value}) OVER (), min(${value}) OVER (), abs(${value})`,
    { k: quoteName(by.name), ...(measured && { v: source.number(measured) }) },
    `GROUP BY k ORDER BY 6 DESC, 1 LIMIT ${most}`,
  );
  const [, , count = 0, total = 0, least = 0] = (rows[0] ?? source.nothingIn(by)).map(Number);
  if (kind === 'pie' && (least < 0 || total === 0))
    fail(`a pie cannot show ${least < 0 ? 'negative values' : 'a total of 0'}`, { hint: 'use a bar plot' }, 'failed');

  const items = rows
    .slice(0, count > most && kind === 'pie' ? most - 1 : most)
    .map(([key = null, sum]) => ({ label: cellText(key), value: Number(sum) }));
  const position = (label: string) => (label === 'NULL' ? Number.MAX_VALUE : Number(label));
  if (kind === 'bar' && isNumeric(by)) items.sort((a, b) => position(a.label) - position(b.label));
  else if (kind === 'bar' && isTime(by)) items.sort((a, b) => (a.label < b.label ? -1 : 1));
  else items.sort((a, b) => b.value - a.value);

  const others = count - items.length;
  const rest = total - items.reduce((sum, item) => sum + item.value, 0);
  // One bar for all the others would dwarf the rest, but a pie must be whole.
  if (others > 0 && kind === 'pie') items.push({ label: `(${others} others)`, value: rest });
  const notes = others > 0 && kind === 'bar' ? [`the ${items.length} largest of ${count} values of ${by.name}`] : [];
  return { kind, by: by.name, measure: measured?.name ?? 'rows', items, notes };
}
