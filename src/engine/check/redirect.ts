// TEMPORARY DEFAULT: this file only supplies the quoting. Its callers can use src/sql directly.
import type { MappedText } from '../../diagnostics/index.js';
import * as sql from '../../sql/index.js';
import type { StandIn } from './stand-ins.js';

export type WrittenName = ReturnType<typeof writtenNames>[number];

export function codeTokens(text: string): sql.Token[] {
  return sql.codeTokens(text, sql.STANDARD_QUOTING);
}

export function writtenNames(text: string, tokens: readonly sql.Token[]) {
  const names = new sql.Tokens(text, sql.STANDARD_QUOTING, tokens).dottedNames();
  return names.map((name) => ({ ...name, at: name.from, next: name.to }));
}

/** Makes a statement reach stand-ins. */
export function redirect(statement: MappedText, find: (parts: readonly sql.Identifier[]) => StandIn | undefined) {
  const used = new Set<StandIn>();
  const edits = sql.redirectEdits(new sql.Tokens(statement, sql.STANDARD_QUOTING), (parts) => {
    const standIn = find(parts);
    if (standIn) used.add(standIn);
    return standIn && sql.quoteName(standIn.name);
  });
  return { sql: statement.edit(edits), used };
}
