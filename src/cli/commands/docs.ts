import { InvalidArgumentError } from 'commander';
import type { Define } from '../command.js';
import { withProjectFlags } from '../flags.js';

const DEFAULT_PORT = 8080;

export const docs: Define = (group, perform) => {
  const generate = group.command('generate').description('write target/docs/index.html, which works offline');
  withProjectFlags(generate).action(() =>
    perform(generate, async (invocation) => {
      const { slsb, terminal } = invocation;
      const { file, warnings } = await slsb.generateDocs(await invocation.load());
      terminal.diagnostics(warnings);
      terminal.print(file);
    }),
  );

  const serve = group
    .command('serve')
    .description('serve the page on loopback, and refresh it after each save and each build')
    .option('--port <number>', 'the port; 0 takes any free one', portNumber, DEFAULT_PORT);
  withProjectFlags(serve).action(({ port }: { readonly port: number }) =>
    perform(serve, (invocation) =>
      invocation.interruptible(async (signal) => {
        const { slsb, terminal } = invocation;
        const stopped = new Promise((resolve) => signal.addEventListener('abort', resolve));
        let isServing = false;
        const server = await slsb.serveDocs(invocation.loadOptions(), {
          port,
          onRefresh(diagnostics) {
            terminal.diagnostics(diagnostics);
            if (diagnostics.some(({ severity }) => severity === 'error'))
              terminal.note('The page lists the errors until they are fixed.');
            else if (isServing) terminal.note('Refreshed the page.');
          },
        });
        isServing = true;
        terminal.print(server.url);
        terminal.note('Serving the docs. Ctrl-C stops.');
        await stopped;
        await server.close();
        return undefined;
      }),
    ),
  );
};

function portNumber(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65535) throw new InvalidArgumentError('It must be from 0 to 65535.');
  return Number(text);
}
