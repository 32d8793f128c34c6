import { MappedText } from '../../diagnostics/index.js';
import { parameterNames } from '../../explore/binds.js';
import type { Script } from '../../explore/script.js';
import type { Connection, RunOptions } from '../../index.js';
import { hasTemplateSyntax, parseTemplate } from '../../render/template/index.js';
import { readQuery } from '../../sql/index.js';
import { type Session, type TableData, type Target, unlessRefused } from '../../targets/index.js';
import { tableOf } from './frames.js';
import type { Turn } from './protocol.js';
import type { Scratch } from './scratch.js';
import { parameterOf, variableOf } from './values.js';

interface Cell {
  readonly sql: string;
  readonly name: string;
  readonly with: readonly string[];
  /** The names of the notebook's DataFrames. */
  readonly frames: readonly string[];
}

const TEMPORARY = `SELECT table_name FROM information_schema.tables WHERE table_type = 'LOCAL TEMPORARY'`;

/** Puts the notebook's variables in a cell's reach. Only those that the SQL names are fetched. */
export async function scopeOf(connection: Connection, cell: Cell, turn: Turn, scratch: Scratch): Promise<RunOptions> {
  const { target } = connection;
  const ask = async (values: readonly string[], frames: readonly string[]) =>
    values.length + frames.length > 0 ? turn.ask({ values, frames }) : { values: [], frames: [] };
  const { values: variables } = await ask(templateNames(cell), []);
  return {
    signal: turn.signal,
    with: cell.with,
    variables: Object.fromEntries(variables.map(([name, value]) => [name, variableOf(value)])),
    async supply(script, session) {
      const names = script.statements.flatMap(({ sql }) =>
        sql.text.includes(':') ? parameterNames(sql.text, target.dialect.quoting) : [],
      );
      const { values, frames } = await ask([...new Set(names)], await framesRead(script, cell.frames, target, session));
      const tables: [string, TableData][] = [];
      for (const [name, frame] of frames) tables.push([name, await tableOf(frame, connection, scratch)]);
      return {
        parameters: Object.fromEntries(values.map(([name, value]) => [name, parameterOf(name, value, target)])),
        tables: Object.fromEntries(tables),
      };
    },
  };
}

/** The names that a template reads. One that it calls is a macro or the like, whatever the notebook has by that name. */
function templateNames({ sql, name }: Cell): string[] {
  if (!hasTemplateSyntax(sql)) return [];
  const [read, called] = [new Set<string>(), new Set<string>()];
  const pending: [string, unknown][] = [['', parseTemplate(MappedText.fromFile({ path: name, text: sql })).body]];
  for (const [key, node] of pending) {
    if (typeof node !== 'object' || node === null) continue;
    const isName = 'typename' in node && node.typename === 'Symbol' && 'name' in node;
    if (!isName) for (const entry of Object.entries(node)) pending.push(entry);
    else if (!('isLocal' in node && node.isLocal)) (key === 'callee' ? called : read).add(String(node.name));
  }
  return [...read].filter((one) => !called.has(one));
}

/** The DataFrames that stand where a table would. A table of the same name comes first, as SQL always meant that. */
async function framesRead(
  { statements }: Script,
  frames: readonly string[],
  { dialect, info }: Target,
  open: () => Promise<Session>,
): Promise<string[]> {
  if (frames.length === 0) return [];
  const read = statements
    .flatMap(({ sql }) => readQuery(sql, dialect.quoting).relations)
    .flatMap(({ parts: [first, second] }) => (first && !second && frames.includes(first.text) ? first.text : []));
  if (read.length === 0) return [];
  const session = await open();
  const stored = (await session.relations()).filter(({ schema }) => dialect.key(schema) === dialect.key(info.schema));
  const temporary = ((await session.query(TEMPORARY).catch(unlessRefused))?.rows ?? []).map(([name]) => String(name));
  const taken = new Set([...stored.map(({ name }) => name), ...temporary].map((name) => dialect.key(name)));
  return [...new Set(read)].filter((name) => !taken.has(dialect.key(dialect.fold(name))));
}
