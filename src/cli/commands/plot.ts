import path from 'node:path';
import { Argument } from 'commander';
import type { PlotRequest } from '../../index.js';
import type { Define } from '../command.js';
import { wholeNumber } from '../flags.js';
import { type ConnectionFlags, type StatementFlags, withConnectionFlags, withStatementFlags } from '../shell/flags.js';

interface PlotFlags extends ConnectionFlags, StatementFlags, Pick<PlotRequest, 'table' | 'bins' | 'title'> {
  readonly column: readonly string[];
  readonly output?: string;
}

export const plot: Define = (command, perform) => {
  command
    .addArgument(new Argument('<kind>').choices(['histogram', 'boxplot', 'bar', 'line', 'pie']))
    .requiredOption('--table <name>', 'a table, model, snippet or data file')
    .requiredOption('-c, --column <name...>', 'bar and pie: labels, then values to sum; line: x, then each y')
    .option('--bins <count>', 'for a histogram; by default up to 33, with round edges', wholeNumber)
    .option('--title <text>', "by default the table's name")
    .option('-o, --output <file>', 'write .svg, .png, .html, or the Vega-Lite specification as .json');
  withConnectionFlags(withStatementFlags(command)).action((kind: PlotRequest['kind'], flags: PlotFlags) =>
    perform(command, async (invocation) => {
      const { io, terminal } = invocation;
      const { output, table, bins, title, offline } = flags;
      const { computePlot, pictureFormatOf, savePlot } = await invocation.slsb.plotting();
      const { withExplorer } = await import('../shell/explorer.js');
      if (output !== undefined) pictureFormatOf(output);
      const request = { kind, table, bins, title, offline, columns: flags.column, with: flags.with };
      const figures = await withExplorer(invocation, flags, (explorer) =>
        invocation.interruptible(async (signal) =>
          computePlot(await explorer.connection(), { ...request, parameters: flags.param, signal }),
        ),
      );
      if (output === undefined) {
        const { formatPlot } = await import('../output/rows-plot.js');
        terminal.printData(`${formatPlot(figures, terminal.colours, Math.min(120, io.stdout.columns || 80))}\n`);
      } else {
        await savePlot(figures, path.resolve(io.cwd, output));
        terminal.note(`wrote ${output}`);
      }
    }),
  );
};
