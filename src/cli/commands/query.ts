import { Option } from 'commander';
import type { Define } from '../command.js';
import { rowCount, withConnectionFlags, withStatementFlags } from '../shell/flags.js';
import type { QueryFlags } from '../shell/run-query.js';

const FORMATS = ['table', 'json', 'jsonl', 'csv', 'markdown', 'parquet'];
const VIEWS = ['explain', 'analyze', 'tables', 'ast'];

/** A flag that shows something about the query in place of its rows. */
function view(name: string, description: string): Option {
  const others = [...VIEWS.filter((other) => other !== name), 'output', 'save'];
  const isPlan = (flag: string) => flag === 'explain' || flag === 'analyze';
  return new Option(`--${name}`, description).conflicts(others.filter((other) => !(isPlan(name) && isPlan(other))));
}

export const query: Define = (command, perform) => {
  command
    .usage('[options] [sql]')
    .argument('[sql...]', 'one or more statements; by default they are read from stdin')
    .option('-f, --file <file>', 'read the SQL from a file');
  withStatementFlags(command)
    .addOption(new Option('--format <format>', "by default table, or what --output's name says").choices(FORMATS))
    .option('--limit <rows>', 'the most rows to give; 0 for all (default: 100 in a table, else all)', rowCount)
    .option('-o, --output <file>', 'write the rows to a file')
    .option('--spreadsheet-safe', 'in CSV, keep text from being run as a formula')
    .addOption(view('explain', 'show the plan'))
    .addOption(view('analyze', 'run the query, and show the plan with measured rows and times'))
    .addOption(view('tables', 'list what the query reads'))
    .addOption(view('ast', 'show the syntax tree'))
    .option('--save <name>', 'write the query as a model, once it has run')
    .option('--no-execute', 'with --save: write it as a snippet, without running it')
    .option('--persist <file>', 'first load a data file as a new table')
    .option('--append [file]', 'first add the rows of a data file to a table')
    .option('--as <table>', "the table to load; by default the file's name")
    .option('--force', 'let --save replace a model, and --persist a table')
    // SQL may start with a directive such as --with, which is not a flag.
    .allowUnknownOption();
  withConnectionFlags(command).action((words: string[], flags: QueryFlags) =>
    perform(command, async (invocation) => {
      const { runQuery } = await import('../shell/run-query.js');
      const known = command.options.flatMap(({ long }) => long ?? []);
      await runQuery(invocation, { words, flags, known });
    }),
  );
};
