import type { BuildOptions } from '../../index.js';
import type { Define } from '../command.js';
import { withProjectFlags, withSelectionFlags, withStalenessFlags } from '../flags.js';

export const plan: Define = (command, perform) => {
  withStalenessFlags(withSelectionFlags(command)).option('--json', 'print a JSON line for each selected node');
  withProjectFlags(command).action((flags: BuildOptions & { readonly json?: boolean }) =>
    perform(command, async (invocation) => {
      const { slsb, terminal } = invocation;
      const { showPlan } = await import('../output/listings.js');
      const onEvent: BuildOptions['onEvent'] = (event) =>
        event.event === 'diagnostic' && terminal.diagnostics([event.diagnostic]);
      const nodes = await slsb.plan(await invocation.load(), { ...flags, onEvent });
      if (flags.json) for (const node of nodes) terminal.printJson(node);
      else showPlan(terminal, nodes);
    }),
  );
};
