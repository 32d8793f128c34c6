import { Command, CommanderError } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import type { Perform } from './command.js';
import { COMMANDS } from './commands/index.js';
import { EXIT, type Io } from './io.js';
import { tuneEngine } from './tune-engine.js';

const EPILOGUE = `
Start with:  slsb init shop && cd shop && slsb build

Exit status: 0 success; 1 a model or test failed; 2 the project or the command
line is wrong; 3 another build holds the lock.`;

/** Flags of a build that dbt also takes before the command. */
const LEADING_FLAGS = ['--warn-error', '--fail-fast', '-x'];

function withLeadingFlagsMoved(args: readonly string[]): readonly string[] {
  const at = args.findIndex((word) => !LEADING_FLAGS.includes(word));
  return at <= 0 ? args : [...args.slice(at, at + 1), ...args.slice(0, at), ...args.slice(at + 1)];
}

/** Runs a command line, and gives its exit status. */
export async function runCli(args: readonly string[], io: Io): Promise<number> {
  let status: number = EXIT.ok;
  const perform: Perform = async (command, work) => {
    tuneEngine();
    const { Invocation } = await import('./invocation.js');
    status = await new Invocation(io, command.name(), command.opts()).run(work);
  };
  const program = new Command('slsb')
    .description('Builds tested tables from a folder of SQL files.')
    .version(manifest.version)
    .addHelpText('after', EPILOGUE)
    .configureOutput({ writeOut: (text) => io.stdout.write(text), writeErr: (text) => io.stderr.write(text) })
    .configureHelp({ subcommandTerm: (command) => [command.name(), ...command.aliases()].join(', ') })
    .exitOverride();
  for (const { name, alias, summary, hidden, define } of COMMANDS) {
    const command = program.command(name, { hidden }).summary(summary).description(summary);
    if (alias) command.alias(alias);
    // Defining every command's flags would be a tenth of the start-up.
    if (args.some((word) => word === name || word === alias)) define(command, perform);
  }
  try {
    await program.parseAsync(withLeadingFlagsMoved(args), { from: 'user' });
    return status;
  } catch (thrown) {
    if (!(thrown instanceof CommanderError)) throw thrown;
    return thrown.exitCode === 0 ? EXIT.ok : EXIT.invalid;
  }
}
