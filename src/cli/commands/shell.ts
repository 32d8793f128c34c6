import type { Define } from '../command.js';
import { rowCount, withConnectionFlags, withStatementFlags } from '../shell/flags.js';
import type { ShellFlags } from '../shell/shell.js';

export const shell: Define = (command, perform) => {
  command.option('--limit <rows>', 'the most rows to show; 0 for all (default: 100)', rowCount);
  withConnectionFlags(withStatementFlags(command)).action((flags: ShellFlags) =>
    perform(command, async (invocation) => {
      const { Shell } = await import('../shell/shell.js');
      const { withExplorer } = await import('../shell/explorer.js');
      return withExplorer(invocation, flags, (explorer) => new Shell(invocation, explorer, flags).run());
    }),
  );
};
