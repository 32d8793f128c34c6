import { Option } from 'commander';
import type { Define } from '../command.js';
import { withSelectionFlags, withStalenessFlags } from '../flags.js';
import { asBuildCommand } from './build.js';

/** One of dbt's commands that build a single kind of node, and run no tests. */
export function buildOnly(kind: string): Define {
  return (command, perform) => {
    withStalenessFlags(withSelectionFlags(command)).addOption(new Option('-m, --models <selector...>').hideHelp());
    asBuildCommand(command, perform, (flags) => ({
      ...flags,
      select: flags.select ?? command.opts<{ models?: string[] }>().models,
      resourceType: [kind],
    }));
  };
}
