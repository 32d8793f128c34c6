import { type Command, Option } from 'commander';
import type { Define, Perform } from '../command.js';
import { seconds, withEventTimeFlags, withProjectFlags, withSelectionFlags, withStalenessFlags } from '../flags.js';
import type { BuildFlags } from '../run-build.js';

export const build: Define = (command, perform) => {
  withStalenessFlags(withSelectionFlags(command)).option('--atomic', 'publish everything in one step, or nothing');
  withEventTimeFlags(command);
  withStoreFailures(command);
  asBuildCommand(command, perform).addHelpText(
    'after',
    '\nExamples:\n  slsb build\n  slsb build -s +orders --exclude tag:slow\n  slsb build -t prod --quiet --wait 600',
  );
};

export const test: Define = (command, perform) => {
  withStoreFailures(withSelectionFlags(command));
  asBuildCommand(command, perform, (flags) => ({ ...flags, testsOnly: true, everyTest: true }));
};

function withStoreFailures(command: Command): Command {
  return command.option('--store-failures', "keep each test's failing rows in a table");
}

/** One of dbt's commands that build a single kind of node, and run no tests. */
export function buildOnly(kind: string): Define {
  return (command, perform) => {
    withStalenessFlags(withSelectionFlags(command)).addOption(new Option('-m, --models <selector...>').hideHelp());
    if (kind === 'model') withEventTimeFlags(command);
    asBuildCommand(command, perform, (flags) => ({
      ...flags,
      select: flags.select ?? command.opts<{ models?: string[] }>().models,
      resourceType: [kind],
    }));
  };
}

/** Gives a command the flags and the action of a build. `adjust` turns its flags into those of `build`. */
function asBuildCommand(command: Command, perform: Perform, adjust = (flags: BuildFlags) => flags): Command {
  command
    .option('-x, --fail-fast', 'stop at the first failure')
    .option('--warn-error', 'fail on a test that warns, and on a selector that matches nothing')
    .option('--timeout <seconds>', 'cancel a node that runs longer, unless it has a timeout of its own', seconds)
    .option('--wait [seconds]', 'wait for another build to end, instead of exiting with status 3', seconds)
    .option('--json', 'print a JSON line for each node and test')
    .option('-q, --quiet', 'print only failures and warnings about data');
  return withProjectFlags(command).action((flags: BuildFlags) =>
    perform(command, async (invocation) =>
      (await import('../run-build.js')).runBuildCommand(invocation, adjust(flags)),
    ),
  );
}
