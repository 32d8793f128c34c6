import type { Define } from '../command.js';
import { withProjectFlags } from '../flags.js';
import { EXIT } from '../io.js';

export const fmt: Define = (command, perform) => {
  command
    .argument('[paths...]', 'only these files and folders')
    .option('--check', 'change nothing, and exit with status 1 if a file would change');
  withProjectFlags(command).action((paths: string[], { check }: { readonly check?: boolean }) =>
    perform(command, async (invocation) => {
      const { slsb, terminal } = invocation;
      const { counted } = await import('../output/words.js');
      const files = await slsb.format({ ...invocation.loadOptions(), paths, check });
      const having = (wanted: string) => files.filter(({ status }) => status === wanted);
      const [changed, skipped, failed] = [having('changed'), having('skipped'), having('failed')];
      for (const { path } of changed) terminal.print(path);
      for (const { path, reason } of [...skipped, ...failed]) terminal.note(`${path} is left alone: ${reason}`);
      const alone = skipped.length + failed.length;
      terminal.note(
        `${counted(changed.length, 'file')} ${check ? 'would be formatted' : 'formatted'}, ` +
          `${having('unchanged').length} unchanged${alone > 0 ? `, ${alone} left alone` : ''}`,
      );
      return failed.length > 0 || (check && changed.length > 0) ? EXIT.failed : EXIT.ok;
    }),
  );
};
