import { type Edit, MappedText, type Text, textOf } from '../diagnostics/index.js';
import { words } from './lexer/keywords.js';
import { isWordPart, type Quoting } from './lexer/lexer.js';
import { type DottedName, Tokens } from './lexer/tokens.js';
import { type Identifier, identifierSql, mayBeCut, mentionedWords, nameKey } from './names.js';
import type { TablePosition } from './reads/query-reads.js';
import { readsOf } from './reads/read-query.js';

export interface ReadReplacement {
  readonly read: TablePosition;
  readonly sql: Text;
}

/** A table's name that no query reads, such as the one after INSERT INTO. */
export type NamedTable = Pick<TablePosition, 'start' | 'unaliased'>;

const BEFORE_TABLE = words('table exists truncate analyze analyse vacuum references copy');
const AFTER_BARE_TARGET = words('( ; set using where values select with from by default returning overriding table');

/**
 * The edits that make SQL reach other tables in place of those that it reads, or names at `others`. `find` gives a
 * table's new name as SQL, and is asked only about what would be replaced. The old name stays as an alias where it may
 * qualify columns.
 */
export function redirectEdits(
  tokens: Tokens,
  find: (parts: readonly Identifier[]) => string | undefined,
  others: readonly NamedTable[] = namedTables(tokens),
): Edit[] {
  const tables = new Map([...readsOf(tokens).relations, ...others].map(({ start, unaliased }) => [start, unaliased]));
  return tokens.dottedNames().flatMap((name) => {
    const unaliased = tables.get(name.start);
    if (unaliased === undefined) return columnEdit(tokens, name, find) ?? [];
    const sql = find(name.parts);
    return sql === undefined ? [] : tableEdit(tokens.source, { read: { ...name, unaliased }, sql }, tokens.quoting);
  });
}

/**
 * Puts other SQL in table positions. One that had no alias gets its old name as alias, where the name changes, and
 * columns that were written `schema.table.column` follow it.
 */
export function replaceReads(text: MappedText, replacements: readonly ReadReplacement[], quoting: Quoting): MappedText {
  return text.edit(replacementEdits(text, replacements, quoting));
}

export function replacementEdits(text: MappedText, replacements: readonly ReadReplacement[], quoting: Quoting): Edit[] {
  const changes = replacements.filter(({ read, sql }) => textOf(sql) !== text.text.slice(read.start, read.end));
  const qualified = changes.flatMap(({ read }) => (read.unaliased && read.parts.length > 1 ? [read.parts] : []));
  const edits = changes.map((change) => tableEdit(text, withoutIdleAlias(text, change, changes, quoting), quoting));
  if (qualified.length === 0) return edits;
  const tables = new Set(replacements.map(({ read }) => read.start));
  return [...edits, ...qualifierEdits(new Tokens(text, quoting), qualified).filter(({ start }) => !tables.has(start))];
}

/** Two aliases that differ only after the bytes that count would clash, so a long one is kept only if it is used. */
function withoutIdleAlias(
  text: MappedText,
  change: ReadReplacement,
  all: readonly ReadReplacement[],
  quoting: Quoting,
): ReadReplacement {
  const keyOf = ({ read }: ReadReplacement) => read.parts.at(-1)?.text.toLowerCase() ?? '';
  const name = keyOf(change);
  if (!mayBeCut(name)) return change;
  const mentions = mentionedWords(text.text, quoting).filter((word) => word === name);
  const isIdle = mentions.length === all.filter((other) => keyOf(other) === name).length;
  return isIdle && !textOf(change.sql).endsWith(')')
    ? { ...change, read: { ...change.read, unaliased: false } }
    : change;
}

/** The edits that turn `schema.table.column` into `table.column`, for the given tables. */
export function qualifierEdits(tokens: Tokens, tables: readonly (readonly Identifier[])[]): Edit[] {
  const keyOf = (parts: readonly Identifier[]) => parts.map(nameKey).join('\0');
  const wanted = new Set(tables.map(keyOf));
  return tokens.dottedNames().flatMap((name) => {
    const table = qualifierOf(tokens, name);
    return table.length > 1 && wanted.has(keyOf(table)) ? withoutSchema(tokens, name, table) : [];
  });
}

/** The tables that the usual statements name without reading them. */
function namedTables(tokens: Tokens): NamedTable[] {
  const isDefinition = tokens.key(0) === 'create' || tokens.key(0) === 'comment';
  return tokens.dottedNames().flatMap(({ from, to, start }) => {
    const at = tokens.key(from - 1) === 'only' ? from - 2 : from - 1;
    const before = tokens.key(at);
    if (before === 'into' || before === 'update' || tokens.match(at - 1, 'delete', 'from')) {
      return { start, unaliased: to === tokens.length || AFTER_BARE_TARGET.has(tokens.key(to)) };
    }
    return BEFORE_TABLE.has(before) || (isDefinition && before === 'on') ? { start, unaliased: false } : [];
  });
}

/** Makes a qualified column follow its table: to the alias, unless there is none. */
function columnEdit(tokens: Tokens, name: DottedName, find: Parameters<typeof redirectEdits>[1]): Edit | undefined {
  const qualifier = qualifierOf(tokens, name);
  const isCommented = tokens.match(name.from - 3, 'comment', 'on', 'column');
  // What follows the table may be a column and its fields.
  for (const length of isCommented ? [qualifier.length] : [3, 2]) {
    const table = qualifier.slice(0, length);
    const last = table[length - 1];
    const sql = last && find(table);
    if (!sql) continue;
    if (!isCommented && lastName(sql, tokens.quoting) !== nameKey(last)) return withoutSchema(tokens, name, table);
    return { start: name.start, end: tokens.end(name.from + 2 * (length - 1)), text: sql };
  }
  return undefined;
}

/** The parts before a column's own name, or before `.*`. */
function qualifierOf(tokens: Tokens, { parts, to }: DottedName): readonly Identifier[] {
  return tokens.match(to, '.', '*') ? parts : parts.slice(0, -1);
}

function withoutSchema(tokens: Tokens, { from, start }: DottedName, table: readonly Identifier[]): Edit {
  return { start, end: tokens.start(from + 2 * (table.length - 1)), text: '' };
}

function tableEdit(text: MappedText, { read, sql }: ReadReplacement, quoting: Quoting): Edit {
  const { start, end, parts, unaliased } = read;
  const name = parts.at(-1);
  const alias = name && unaliased && lastName(sql, quoting) !== nameKey(name) ? ` AS ${identifierSql(name)}` : '';
  // `FROM"t"WHERE` needs no spaces, and what replaces the name may.
  const gap = (offset: number) => (isWordPart(text.text.charCodeAt(offset)) ? ' ' : '');
  const pieces = [gap(start - 1), sql, alias, gap(end)];
  return { start, end, text: typeof sql === 'string' ? pieces.join('') : MappedText.join(pieces) };
}

function lastName(sql: Text, quoting: Quoting): string | undefined {
  if (textOf(sql).endsWith(')')) return undefined;
  const tokens = new Tokens(sql, quoting);
  return nameKey(tokens.identifier(tokens.length - 1));
}
