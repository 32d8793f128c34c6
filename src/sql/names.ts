import { MappedText, type Span, type Text } from '../diagnostics/index.js';
import { RESERVED } from './lexer/keywords.js';
import { isWordStart, type Quoting, tokenize, wordEnd } from './lexer/lexer.js';
import { unquote } from './lexer/strings.js';

export interface Identifier {
  /** As written, without its quotes. An unquoted one is not folded yet. */
  readonly text: string;
  readonly quoted: boolean;
}

/** An identifier and its place in the user's file. */
export interface Name extends Identifier {
  readonly span: Span | undefined;
}

/** A stored name as SQL, quoted unless it is lower case, plain and reserved on no target. */
export function quoteName(name: string): string {
  return isPlainWord(name) && name === name.toLowerCase() && !RESERVED.has(name) ? name : alwaysQuoted(name);
}

/** An identifier as SQL that means what the user wrote: an unquoted word still ignores case. */
export function identifierSql({ text, quoted }: Identifier): string {
  if (quoted || !isWord(text)) return quoteName(text);
  const lower = text.toLowerCase();
  if (RESERVED.has(lower)) return alwaysQuoted(lower);
  return isPlainWord(text) ? text : alwaysQuoted(foldAscii(text));
}

/** Equal for identifiers that some target takes for the same name. */
export function nameKey({ text }: Identifier): string {
  return text.toLowerCase();
}

/** PostgreSQL ignores what follows this many bytes of a name. */
const SIGNIFICANT_BYTES = 63;

/**
 * `wanted`, or else the first of `wanted_2`, `wanted_3` … that is free, cut so that the number counts on every target.
 * Adds it, in lower case, to `taken`.
 */
export function claimName(wanted: string, taken: Set<string>): string {
  const isTaken = (name: string) =>
    taken.has(name) || (mayBeCut(name) && [...taken].some((other) => cut(other) === cut(name)));
  let name = wanted;
  for (let number = 2; isTaken(name.toLowerCase()); number++) name = `${cut(wanted, `_${number}`.length)}_${number}`;
  taken.add(name.toLowerCase());
  return name;
}

/** Whether a target could take it for another name that starts alike. A character takes up to four bytes. */
export function mayBeCut(name: string): boolean {
  return new TextEncoder().encode(name).length > SIGNIFICANT_BYTES - 4;
}

/** The whole characters that count on every target, less `spare` bytes. */
function cut(name: string, spare = 0): string {
  return name.slice(0, new TextEncoder().encodeInto(name, new Uint8Array(SIGNIFICANT_BYTES - spare)).read);
}

/** Each token's key, with quoted names unquoted and in lower case too: whatever the text might use as a name. */
export function mentionedWords(sql: string, quoting: Quoting): string[] {
  return tokenize(sql, quoting).map(({ kind, key, start, end }) =>
    kind === 'quoted' ? unquote(sql.slice(start, end)).toLowerCase() : key,
  );
}

/** The same SQL with every quoted name in double quotes, for a parser that knows no others. */
export function inDoubleQuotes(sql: Text, quoting: Quoting): MappedText {
  const source = MappedText.from(sql);
  const names = quoting.backticks ? tokenize(source.text, quoting).filter(({ kind }) => kind === 'quoted') : [];
  return source.edit(
    names.map(({ start, end }) => ({ start, end, text: alwaysQuoted(unquote(source.text.slice(start, end))) })),
  );
}

function isWord(text: string): boolean {
  return isWordStart(text.charCodeAt(0)) && wordEnd(text, 0) === text.length;
}

/** Spark takes only ASCII letters, digits and `_` without quotes. */
function isPlainWord(text: string): boolean {
  return /^[A-Za-z_]\w*$/.test(text);
}

/** Lower case for ASCII letters only, which is how PostgreSQL folds a name and DuckDB compares two. */
export function foldAscii(name: string): string {
  return name.toLowerCase() === name ? name : name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

export function alwaysQuoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
