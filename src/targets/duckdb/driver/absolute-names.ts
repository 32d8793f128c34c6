import fs from 'node:fs';
import path from 'node:path';
import { type Edit, type Text, textOf } from '../../../diagnostics/index.js';
import {
  quoteName,
  quoteString,
  type Range,
  readsOf,
  STANDARD_QUOTING,
  statementRanges,
  Tokens,
} from '../../../sql/index.js';
import type { DuckDBSettings } from '../settings.js';

const MAY_NAME_FILE = /\b(?:from|join)\s*['"]|read_|parquet_|sniff_csv|\b(?:copy|attach|export|import|glob)\b/i;
const FILE_FUNCTION = /^(?:read_\w+|parquet_\w+|sniff_csv|glob)$/;
const BEFORE_TABLE = new Set(['from', 'join', 'into', 'table', 'view', 'update', 'exists', 'analyze', 'describe']);

/** Makes a statement mean the same wherever slsb was started and whatever the database's file is called. */
export function withAbsoluteNames(statement: Text, { root, database, schema }: DuckDBSettings): Text {
  const sql = textOf(statement);
  const movesPaths = MAY_NAME_FILE.test(sql) && process.cwd() !== root;
  const ambiguous = database.toLowerCase() === schema.toLowerCase();
  if (!movesPaths && !ambiguous) return statement;
  const tokens = new Tokens(statement, STANDARD_QUOTING);
  return tokens.source.edit([
    ...(movesPaths ? statementRanges(tokens.code).flatMap((range) => pathEdits(tokens, range, root)) : []),
    ...(ambiguous ? schemaEdits(tokens, database) : []),
  ]);
}

/**
 * `file_search_path` finds files to read, but only after the working directory, and not in a folder with a comma in
 * its name. Those paths, and paths to write, become absolute. The rest stay as written, so views survive a move.
 */
function pathEdits(tokens: Tokens, { from, to }: Range, root: string): Edit[] {
  const edits: Edit[] = [];
  const pathAt = (at: number) =>
    tokens.sql[tokens.start(at)] === "'" && !tokens.code[at]?.unclosed ? tokens.identifier(at).text : '';
  const makeAbsolute = (at: number, always: boolean) => {
    const file = pathAt(at);
    if (!file || path.isAbsolute(file) || /^(?:\w*:|~)/.test(file)) return;
    if (!always && !root.includes(',') && !fs.existsSync(file)) return;
    edits.push({ start: tokens.start(at), end: tokens.end(at), text: quoteString(path.join(root, file)) });
  };
  const command = tokens.key(from);
  if (['attach', 'export', 'import'].includes(command)) {
    const location = tokens.find({ from, to }, (at) => tokens.kind(at) === 'string');
    if (!pathAt(location).includes('=')) makeAbsolute(location, true);
    return edits;
  }
  let depth = 0;
  let files: Set<number> | undefined;
  for (let at = from; at < to; at++) {
    const key = tokens.key(at);
    depth += key === '(' ? 1 : key === ')' ? -1 : 0;
    if (command === 'copy' && depth === 0 && (key === 'to' || key === 'from')) makeAbsolute(at + 1, true);
    else if ((key === 'from' || key === 'join') && tokens.kind(at + 1) === 'string') {
      // FROM also comes before plain values, as in `IS DISTINCT FROM 'x'` and `trim(' ' FROM 'x')`.
      files ??= new Set(readsOf(tokens).files.map(({ start }) => start));
      if (files.has(tokens.start(at + 1))) makeAbsolute(at + 1, false);
    } else if (FILE_FUNCTION.test(key) && tokens.key(at + 1) === '(') {
      if (tokens.key(at + 2) !== '[') makeAbsolute(at + 2, false);
      else for (let item = at + 3; tokens.kind(item) === 'string'; item += 2) makeAbsolute(item, false);
    }
  }
  return edits;
}

/** DuckDB refuses `shop.orders` when both the database and a schema are called `shop`. */
function schemaEdits(tokens: Tokens, database: string): Edit[] {
  return tokens.dottedNames().flatMap(({ parts, from, start }) => {
    const isAmbiguous = parts.length === 2 && parts[0]?.text.toLowerCase() === database.toLowerCase();
    return isAmbiguous && BEFORE_TABLE.has(tokens.key(from - 1))
      ? { start, end: start, text: `${quoteName(database)}.` }
      : [];
  });
}
