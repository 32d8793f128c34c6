import type { Define } from '../command.js';
import { withProjectFlags } from '../flags.js';

export const metrics: Define = (command, perform) => {
  command
    .argument('[word...]', "words to find in a metric's name, collection, columns or description")
    .option('--collection <name>', 'only this collection')
    .option('--json', 'print a JSON line for each metric');
  withProjectFlags(command).action(
    (words: string[], flags: { readonly collection?: string; readonly json?: boolean }) =>
      perform(command, async (invocation) => {
        const { slsb, terminal } = invocation;
        const found = slsb.metrics(await invocation.load(), { words, collection: flags.collection });
        if (flags.json) for (const metric of found) terminal.printJson(metric);
        else (await import('../output/listings.js')).showMetrics(terminal, found);
      }),
  );
};
