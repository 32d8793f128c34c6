import { fail } from '../../diagnostics/index.js';
import type { Connection } from '../connection.js';
import { tableSql } from '../table-name.js';
import { boxplot } from './boxplot.js';
import { categories } from './categories.js';
import { histogram } from './histogram.js';
import { lines } from './lines.js';
import type { Plot, PlotRequest } from './plot.js';
import { PlotSource } from './source.js';

const MOST_COLUMNS = { histogram: 10, boxplot: 20, bar: 2, pie: 2, line: 11 };
const MOST_BINS = 1000;

/** Works out a plot's figures in the database. */
export async function computePlot(connection: Connection, request: PlotRequest): Promise<Plot> {
  const { kind, table, bins } = request;
  if (!Object.hasOwn(MOST_COLUMNS, kind))
    fail(`unknown plot "${kind}"`, { hint: `the plots are ${Object.keys(MOST_COLUMNS).join(', ')}` });
  if (request.columns.length > MOST_COLUMNS[kind]) fail(`a ${kind} takes at most ${MOST_COLUMNS[kind]} columns`);
  if (bins !== undefined && kind !== 'histogram') fail('only a histogram has bins');
  if (bins !== undefined && !(Number.isInteger(bins) && bins >= 1 && bins <= MOST_BINS))
    fail(`a histogram has from 1 to ${MOST_BINS} bins`);

  const [figures] = await connection.run(
    `SELECT * FROM ${tableSql(table, connection.target)}`,
    request,
    () =>
      async ({ sql }, database) => {
        const source = new PlotSource(database, sql, table, connection.target.dialect);
        const columns = await source.columns(request.columns);
        const [first = fail('name a column to plot'), ...others] = columns;
        if (kind === 'boxplot') return boxplot(source, columns);
        if (kind === 'line') return lines(source, first, others);
        if (kind !== 'histogram') return categories(source, kind, first, others[0]);
        const isCategorical = others.length === 0 && (first.category === 'text' || first.category === 'boolean');
        return isCategorical ? categories(source, 'bar', first) : histogram(source, columns, bins);
      },
  );
  return { ...(figures ?? fail('there is nothing to plot')), title: request.title ?? table };
}
