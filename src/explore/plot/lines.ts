import { fail } from '../../diagnostics/index.js';
import { quoteName } from '../../sql/index.js';
import type { Column, Row } from '../../targets/index.js';
import { cellText, isNumeric } from '../../targets/transfer/cells.js';
import type { Lines } from './plot.js';
import { isTime, type PlotSource } from './source.js';

const MOST_POINTS = 1000;

/** The mean of each measured column for each value of `by`, or with none the count of rows. */
export async function lines(source: PlotSource, by: Column, measured: readonly Column[]): Promise<Lines> {
  const scale = isTime(by) ? 'time' : isNumeric(by) ? 'number' : 'text';
  const x = scale === 'text' ? quoteName(by.name) : source.number(by, { time: true });
  const inputs = { x, ...Object.fromEntries(measured.map((column, at) => [`y${at}`, source.number(column)])) };
  const figures = measured.length > 0 ? measured.map((_, at) => `avg(y${at})`).join(', ') : 'count(*)';
  const grouped = (point: string, group: string) =>
    source.select(
      `${point}, count(*), ${figures}`,
      inputs,
      `WHERE x IS NOT NULL GROUP BY ${group} ORDER BY 1 LIMIT ${MOST_POINTS + 1}`,
    );

  const notes: string[] = [];
  let rows: readonly Row[];
  if (scale === 'text') {
    rows = await grouped('x', 'x');
    if (rows.length === 0) source.nothingIn(by);
    if (rows.length > MOST_POINTS)
      fail(`"${by.name}" has more than ${MOST_POINTS} different texts`, { hint: 'plot by a number or a time' });
  } else {
    const { min, max, note } = await source.extent(by, x);
    // Grouping by x itself would take memory for each of its values.
    const stretch = `floor((x - ${source.double(min)}) / ${source.double(max - min || 1)} * ${MOST_POINTS - 1})`;
    rows = await grouped('min(x)', stretch);
    notes.push(...note);
  }
  if (measured.length > 0 && rows.some(([, count]) => Number(count) > 1))
    notes.push(`each point is the mean of the rows at or near its ${by.name}`);
  const names = measured.length > 0 ? measured.map(({ name }) => name) : ['rows'];
  return {
    kind: 'line',
    by: by.name,
    scale,
    xs: rows.map(([point = null]) => (scale === 'text' ? cellText(point) : Number(point))),
    series: names.map((name, at) => ({
      name,
      values: rows.map((row) => (row[at + 2] === null ? null : Number(row[at + 2]))),
    })),
    notes,
  };
}
