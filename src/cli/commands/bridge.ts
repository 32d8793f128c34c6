import type { Define } from '../command.js';
import { withProjectFlags } from '../flags.js';

export const bridge: Define = (command, perform) => {
  withProjectFlags(command).action(() =>
    perform(command, async (invocation) => {
      const { serve } = await import('../bridge/serve.js');
      await serve(invocation);
    }),
  );
};
