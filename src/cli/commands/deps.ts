import type { Define } from '../command.js';
import { withProjectFlags } from '../flags.js';

export const deps: Define = (command, perform) => {
  command.option('--upgrade', 'choose versions anew, whatever package-lock.yml says');
  withProjectFlags(command).action(({ upgrade }: { readonly upgrade?: boolean }) =>
    perform(command, async (invocation) => {
      const { slsb, terminal } = invocation;
      const packages = await invocation.interruptible((signal) =>
        slsb.deps({ ...invocation.loadOptions(), upgrade, signal }),
      );
      for (const { name, source, version } of packages)
        terminal.note(`installed ${name} from ${source}${version ? ` at ${version}` : ''}`);
      if (packages.length === 0) terminal.note('there are no packages to install: list them in packages.yml');
    }),
  );
};
