import { didYouMean, fail } from '../../diagnostics/index.js';
import { tableSql } from '../../explore/table-name.js';
import type { Explorer } from '../../index.js';
import { aligned } from '../output/words.js';

/** What a backslash command can do to its shell. */
export interface ShellControls {
  readonly explorer: Explorer;
  readonly signal: AbortSignal;
  list(headings: readonly string[], rows: readonly (readonly string[])[]): void;
  say(text: string): void;
  setLimit(rows: number | undefined): void;
  quit(): void;
}

interface MetaCommand {
  readonly usage: string;
  readonly help: string;
  run(argument: string, shell: ShellControls): Promise<void> | void;
}

export const META_COMMANDS: ReadonlyMap<string, MetaCommand> = new Map(
  Object.entries<MetaCommand>({
    '\\d': { usage: '[table]', help: "a table's columns; alone, as \\dt", run: describe },
    '\\dt': { usage: '[pattern]', help: 'tables, views and snippets', run: listTables },
    '\\dm': { usage: '[pattern]', help: 'metrics', run: listMetrics },
    '\\c': {
      usage: '[target [alias]]',
      help: 'switch to a target, URL, [section] or alias; alone, list',
      run: connect,
    },
    '\\close': { usage: 'alias', help: 'close a connection', run: (alias, { explorer }) => explorer.disconnect(alias) },
    '\\limit': { usage: 'rows', help: 'the most rows to show; 0 for all', run: limit },
    '\\?': { usage: '', help: 'this list', run: help },
    '\\q': { usage: '', help: 'leave, as Ctrl-D does', run: (_, shell) => shell.quit() },
  }),
);

export async function runMetaCommand(line: string, shell: ShellControls): Promise<void> {
  const [name = ''] = line.trim().split(/[\s;]/, 1);
  const hint = didYouMean(name, META_COMMANDS.keys()) ?? '\\? lists the commands';
  const command = META_COMMANDS.get(name) ?? fail(`unknown command ${name}`, { hint });
  await command.run(line.trim().slice(name.length).replace(/;$/, '').trim(), shell);
}

async function describe(table: string, shell: ShellControls): Promise<void> {
  if (table === '') return listTables('', shell);
  const connection = await shell.explorer.connection();
  const [answer] = await connection.query(`SELECT * FROM ${tableSql(table, connection.target)} LIMIT 0`, {
    signal: shell.signal,
  });
  shell.list(['column', 'type'], answer?.columns.map(({ name, type }) => [name, type]) ?? []);
}

async function listTables(pattern: string, shell: ShellControls): Promise<void> {
  const { tables } = await (await shell.explorer.connection()).names(shell.signal);
  const rows = tables.map(({ schema, name, kind }) => [schema === undefined ? name : `${schema}.${name}`, kind]);
  shell.list(
    ['name', 'kind'],
    rows.filter(([name = '']) => matches(name, pattern)),
  );
}

async function listMetrics(pattern: string, shell: ShellControls): Promise<void> {
  const { library } = (await (await shell.explorer.connection()).project()).manifest;
  const texts = (parts: readonly { name: { text: string } }[]) => parts.map(({ name }) => name.text).join(', ');
  const rows = library.metrics.map(({ collection, name, columns, keys, description = '' }) => [
    `${collection}.${name}`,
    texts(columns),
    texts(keys),
    description,
  ]);
  shell.list(
    ['metric', 'columns', 'keys', 'description'],
    rows.filter(([name = '']) => matches(name, pattern)),
  );
}

async function connect(argument: string, shell: ShellControls): Promise<void> {
  const { explorer } = shell;
  if (argument === '') {
    const rows = explorer.connections().map(({ alias, url, current }) => [current ? '*' : '', alias, url]);
    return shell.list(['', 'connection', 'url'], rows);
  }
  const [, target = argument, alias] = /^(\[.*\]|\S+)\s+(\S+)$/.exec(argument) ?? [];
  const before = explorer.connections();
  const connection = await explorer.connect({ target, alias });
  const now = explorer.connections();
  if (now.length > before.length) {
    await connection.query('SELECT 1', { signal: shell.signal }).catch(async (thrown: unknown) => {
      await explorer.disconnect(now.find(({ current }) => current)?.alias ?? '');
      await explorer.connect({ target: before.find(({ current }) => current)?.alias });
      throw thrown;
    });
  }
  shell.say(`connected to ${connection.target.info.display}`);
}

function limit(rows: string, shell: ShellControls): void {
  if (!/^\d{1,15}$/.test(rows)) fail('\\limit takes a whole number');
  shell.setLimit(Number(rows) || undefined);
}

function help(_: string, shell: ShellControls): void {
  const rows = [...META_COMMANDS].map(([name, command]) => [`${name} ${command.usage}`, command.help]);
  shell.say([...aligned(rows), 'End SQL with ; to run it. Tab completes, and Ctrl-C cancels.'].join('\n'));
}

/** Whether the name holds the pattern's pieces between `*`, in order. */
function matches(name: string, pattern: string): boolean {
  let from = 0;
  for (const piece of pattern.toLowerCase().split('*')) {
    const at = name.toLowerCase().indexOf(piece, from);
    if (at === -1) return false;
    from = at + piece.length;
  }
  return true;
}
