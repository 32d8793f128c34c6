import path from 'node:path';
import { fail } from '../../diagnostics/index.js';
import { streamOf } from '../../explore/execute.js';
import { type FileFormat, formatOfFile } from '../../explore/export/file.js';
import { writeText } from '../../explore/export/text.js';
import { explain, syntaxTree, tablesRead } from '../../explore/inspect.js';
import { prepareModel } from '../../explore/save-model.js';
import type { Answer, Connection, RunOptions } from '../../index.js';
import { quoteName } from '../../sql/index.js';
import type { RowStream } from '../../targets/index.js';
import type { Invocation } from '../invocation.js';
import { COUNT_UP_TO, cutNotice, DISPLAY_LIMIT, formatTable, oneLine, pipeTo, roomOf } from '../output/rows.js';
import { formatPlan, formatSyntax } from '../output/rows-trees.js';
import { counted } from '../output/words.js';
import { withExplorer } from './explorer.js';
import type { ConnectionFlags, StatementFlags } from './flags.js';
import { readSql, sqlArgument } from './query-input.js';

export interface QueryFlags extends ConnectionFlags, StatementFlags {
  readonly file?: string;
  readonly format?: FileFormat | 'table';
  readonly limit?: number;
  readonly output?: string;
  readonly spreadsheetSafe?: boolean;
  readonly explain?: boolean;
  readonly analyze?: boolean;
  readonly tables?: boolean;
  readonly ast?: boolean;
  readonly save?: string;
  readonly execute: boolean;
  readonly persist?: string;
  readonly append?: string | true;
  readonly as?: string;
  readonly force?: boolean;
}

interface Request {
  readonly words: readonly string[];
  readonly flags: QueryFlags;
  /** The command's long flags. */
  readonly known: readonly string[];
}

interface Job {
  readonly invocation: Invocation;
  readonly connection: Connection;
  readonly flags: QueryFlags;
  readonly sql: string;
  readonly options: RunOptions;
}

export async function runQuery(invocation: Invocation, { words, flags, known }: Request): Promise<void> {
  const { persist, append } = flags;
  const appended = typeof append === 'string' ? [append] : [];
  const dataFile = persist ?? appended[0];
  // After --persist FILE, --append is a switch, and what follows it is the SQL.
  const argument = sqlArgument(persist === undefined ? words : [...words, ...appended], known);
  checkFlags(flags, dataFile);
  const onlyLoads = dataFile !== undefined && (argument ?? flags.file) === undefined;
  const input = onlyLoads ? undefined : await readSql(invocation.io, argument, flags.file);

  await withExplorer(invocation, flags, (explorer) =>
    invocation.interruptible(async (signal) => {
      const connection = await explorer.connection();
      if (onlyLoads && connection.target.exploration?.storage === 'memory')
        fail('a table in memory would be gone at once', { hint: 'add a query, or --target duckdb:///data.duckdb' });
      if (dataFile !== undefined) await load(invocation, connection, dataFile, flags, signal);
      if (!input) return;
      const options = { name: input.name, parameters: flags.param, with: flags.with, offline: flags.offline, signal };
      await answer({ invocation, connection, flags, sql: input.sql, options });
    }),
  );
}

function checkFlags(flags: QueryFlags, dataFile: string | undefined): void {
  const { format, output } = flags;
  if (dataFile === undefined && (flags.append || flags.as)) fail('name the file to load, with --persist or --append');
  if (!flags.execute && flags.save === undefined) fail('--no-execute needs --save');
  if (format === 'parquet' && output === undefined) fail('Parquet needs a file', { hint: 'add --output FILE' });
  if (format === 'table' && output !== undefined) fail('a table is for the screen', { hint: 'use --format markdown' });
  const chosen = format ?? (output === undefined ? 'table' : formatOfFile(output));
  if (flags.spreadsheetSafe && chosen !== 'csv') fail('--spreadsheet-safe is for CSV', { hint: 'add --format csv' });
}

async function load(
  { terminal }: Invocation,
  connection: Connection,
  file: string,
  flags: QueryFlags,
  signal: AbortSignal,
): Promise<void> {
  const table = flags.as ?? quoteName(connection.target.dialect.fold(path.parse(file).name));
  const mode = flags.append ? 'append' : flags.force ? 'replace' : 'create';
  const count = await connection.load(table, file, { mode, signal });
  terminal.note(`${flags.append ? 'appended' : 'loaded'} ${counted(count, 'row')} into ${table}`);
}

async function answer(job: Job): Promise<void> {
  const { invocation, connection, flags, sql, options } = job;
  const { terminal } = invocation;
  const show = <T>(value: T, format: (value: T, colours: typeof terminal.colours) => string) =>
    flags.format === 'json' ? terminal.printJson(value, 2) : terminal.print(format(value, terminal.colours));
  if (flags.explain || flags.analyze)
    return show(await explain(connection, sql, { ...options, analyze: flags.analyze }), formatPlan);
  if (flags.ast) return show(await syntaxTree(connection, sql, options), formatSyntax);
  if (flags.tables) {
    const reads = await tablesRead(connection, sql, options);
    if (flags.format === 'json') return terminal.printJson(reads);
    for (const { name } of reads) terminal.print(oneLine(name));
    return;
  }
  const saving = { ...options, snippet: !flags.execute, force: flags.force };
  const model = flags.save === undefined ? undefined : await prepareModel(connection, flags.save, sql, saving);
  if (flags.execute) await giveRows(job);
  if (connection.inTransaction) terminal.note('the transaction was left open, so it is rolled back');
  await model?.write();
  if (model) terminal.note(`saved ${model.path}`);
}

async function giveRows({ invocation, connection, flags, sql, options }: Job): Promise<void> {
  const { io, terminal } = invocation;
  const { output, spreadsheetSafe } = flags;
  const format = flags.format === 'table' ? undefined : flags.format;
  const limit = flags.limit || undefined;
  if (output !== undefined) {
    const { value } = await connection.export(sql, output, { ...options, format, limit, spreadsheetSafe });
    if (value === undefined) fail(`no statement gave rows, so ${output} was not written`);
    terminal.note(`wrote ${counted(value, 'row')} to ${output}`);
  } else if (format && format !== 'parquet') {
    const write = (rows: RowStream) => writeText(rows, format, flags, pipeTo(io.stdout));
    const { value } = await connection.stream(sql, { ...options, limit }, write);
    if (value === undefined) await write(streamOf({ columns: [], rows: [] }));
  } else {
    let separator = '';
    const onAnswer = (result: Answer) => {
      if (result.changed !== undefined) terminal.note(`${counted(result.changed, 'row')} changed`);
      if (result.columns.length === 0) return;
      terminal.printData(separator + formatTable(result, terminal.colours, roomOf(io.stdout)));
      separator = '\n';
      const notice = cutNotice(result);
      if (notice) terminal.note(`${notice}; --limit 0 shows all`);
    };
    const shown = flags.limit === undefined ? DISPLAY_LIMIT : limit;
    await connection.query(sql, { ...options, limit: shown, countUpTo: COUNT_UP_TO, onAnswer });
  }
}
