import type { Define } from '../command.js';
import { wholeNumber, withProjectFlags } from '../flags.js';

export const history: Define = (command, perform) => {
  command
    .argument('[name]', 'show the past builds of this node')
    .option('-n, --limit <count>', 'how many builds to look at', wholeNumber, 20)
    .option('--json', 'print a JSON line for each build');
  withProjectFlags(command).action(
    (name: string | undefined, flags: { readonly limit: number; readonly json?: boolean }) =>
      perform(command, async (invocation) => {
        const { slsb, terminal } = invocation;
        const runs = await slsb.history(await invocation.load(), { limit: flags.limit, name });
        if (flags.json) for (const run of runs) terminal.printJson(run);
        else (await import('../output/listings.js')).showHistory(terminal, runs, name !== undefined);
      }),
  );
};
