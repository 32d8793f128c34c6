import type { Define } from '../command.js';
import { withProjectFlags } from '../flags.js';
import { EXIT } from '../io.js';

export const prune: Define = (command, perform) => {
  command.option('-y, --yes', 'drop them').option('--json', 'print a JSON line for each');
  withProjectFlags(command).action((flags: { readonly yes?: boolean; readonly json?: boolean }) =>
    perform(command, async (invocation) => {
      const { slsb, terminal } = invocation;
      const orphans = await slsb.prune(await invocation.load(), { drop: flags.yes });
      if (flags.json) for (const { diagnostics, ...orphan } of orphans) terminal.printJson(orphan);
      else (await import('../output/listings.js')).showOrphans(terminal, orphans);
      terminal.diagnostics(orphans.flatMap(({ diagnostics }) => diagnostics));
      return orphans.some(({ status }) => status === 'failed') ? EXIT.failed : EXIT.ok;
    }),
  );
};
