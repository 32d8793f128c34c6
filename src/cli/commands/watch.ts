import type { Define } from '../command.js';
import { type SelectionFlags, withProjectFlags, withSelectionFlags } from '../flags.js';

const PREVIEW_ROWS = 5;

export const watch: Define = (command, perform) => {
  withSelectionFlags(command)
    .option('--adopt', 'allow replacing tables and views that slsb did not create')
    .option('--json', 'print a JSON line for each node and test, and one at the end of each build');
  withProjectFlags(command).action((flags: SelectionFlags & { readonly json?: boolean; readonly adopt?: boolean }) =>
    perform(command, async (invocation) => {
      const { WatchScreen } = await import('../output/watch.js');
      const screen = new WatchScreen(invocation, flags);
      const { select, exclude, adopt, json } = flags;
      const options = { ...invocation.loadOptions(), select, exclude, adopt, previewRows: json ? 0 : PREVIEW_ROWS };
      await invocation
        .interruptible((signal) => invocation.slsb.watch({ ...options, signal, onEvent: screen.onEvent }))
        .finally(() => screen.stop());
    }),
  );
};
