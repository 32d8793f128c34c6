import type { Define } from '../command.js';
import { withProjectFlags } from '../flags.js';

export const runOperation: Define = (command, perform) => {
  command
    .argument('<macro>', 'its name, or package.name')
    .option('--args <yaml>', `its arguments, such as '{days: 7}'`);
  withProjectFlags(command).action((macro: string, flags: { readonly args?: string }) =>
    perform(command, async (invocation) => {
      const { slsb, terminal } = invocation;
      const args = (await import('../invocation.js')).parseMapping('--args', flags.args);
      // What the macro logs is the command's result; what models log while they are compiled is not.
      let show = (text: string) => terminal.note(text);
      const project = await invocation.load({ onMessage: (text) => show(text) });
      show = (text) => terminal.print(text);
      await invocation.interruptible((signal) => slsb.runOperation(project, macro, { args, signal }));
    }),
  );
};
