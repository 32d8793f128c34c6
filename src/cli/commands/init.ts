import path from 'node:path';
import type { Define } from '../command.js';

export const init: Define = (command, perform) => {
  command.argument('[folder]', 'where to make it', '.');
  command.action((folder: string) =>
    perform(command, async ({ slsb, io, terminal }) => {
      for (const file of slsb.init(path.resolve(io.cwd, folder))) terminal.note(`created ${path.join(folder, file)}`);
      terminal.note(
        `\nNext, in ${folder === '.' ? 'this folder' : folder}: slsb build, then slsb query "select * from customer_stats"`,
      );
    }),
  );
};
