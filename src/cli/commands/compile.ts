import type { Define } from '../command.js';
import { type SelectionFlags, withProjectFlags, withSelectionFlags } from '../flags.js';

export const compile: Define = (command, perform) => {
  command
    .description('Prints the SQL of the named nodes. With no name, writes target/compiled/ and target/build.sql.')
    .argument('[name...]', 'nodes or selectors')
    .option('--full-refresh', "show an incremental model's first build");
  withProjectFlags(withSelectionFlags(command)).action((names: string[], flags: SelectionFlags) =>
    perform(command, async (invocation) => {
      const { slsb, terminal } = invocation;
      const project = await invocation.load();
      const select = [...names, ...(flags.select ?? [])];
      const compilation = await slsb.compile(project, { ...flags, select, asItStands: select.length > 0 });
      const { nodes, preamble, warnings } = compilation;
      terminal.diagnostics(warnings);
      const built = nodes.filter(({ kind }) => kind !== 'test');
      if (select.length > 0)
        terminal.print((preamble + (built.length > 0 ? built : nodes).map(({ sql }) => sql).join('\n')).trimEnd());
      else {
        slsb.saveCompilation(project, compilation);
        terminal.note(`Wrote target/build.sql, and ${nodes.length} files in target/compiled/`);
      }
    }),
  );
};
