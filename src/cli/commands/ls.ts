import { Option } from 'commander';
import type { Define } from '../command.js';
import { type SelectionFlags, withProjectFlags, withSelectionFlags } from '../flags.js';

interface Flags extends SelectionFlags {
  readonly format: 'name' | 'path' | 'json' | 'dot' | 'mermaid';
  readonly json?: boolean;
  readonly column?: string;
}

export const ls: Define = (command, perform) => {
  withSelectionFlags(command)
    .addOption(
      new Option('--format <format>', 'what to print for each; dot and mermaid print the graph')
        .choices(['name', 'path', 'json', 'dot', 'mermaid'])
        .default('name'),
    )
    .option('--json', 'the same as --format json: a JSON line for each node')
    .addOption(
      new Option('--column <model.column>', 'show where a column comes from and what it feeds').conflicts([
        'select',
        'exclude',
        'resourceType',
      ]),
    );
  withProjectFlags(command).action((flags: Flags) =>
    perform(command, async (invocation) => {
      const { slsb, terminal } = invocation;
      const format = flags.json ? 'json' : flags.format;
      const isGraph = format === 'dot' || format === 'mermaid';
      const project = await invocation.load();
      if (flags.column !== undefined) {
        const { report, warnings } = await slsb.columnLineage(project, flags.column);
        terminal.diagnostics(warnings);
        if (isGraph) terminal.print(await slsb.columnLineageGraph(report, format));
        else if (format === 'json') terminal.printJson(report);
        else terminal.print((await import('../../site/column-text.js')).columnText(report));
      } else if (isGraph) terminal.print(await slsb.lineageGraph(project, format, flags));
      else {
        for (const node of slsb.list(project, flags)) {
          if (format === 'json') terminal.printJson(node);
          else terminal.print(node[format]);
        }
      }
    }),
  );
};
