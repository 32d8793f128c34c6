import { type Edit, MappedText } from '../../diagnostics/index.js';
import { isWordPart, type Token, wordEnd } from '../lexer/lexer.js';
import { type Substitution, substituteInside } from '../lexer/strings.js';
import type { Tokens } from '../lexer/tokens.js';
import { identifierSql, type Name } from '../names.js';

export interface Item {
  /** As written. */
  readonly sql: MappedText;
  /** What it adds to a string or a name. */
  readonly text: string;
}

interface Mention {
  readonly item: Item;
  readonly start: number;
  readonly end: number;
}

/**
 * Replaces every `<variable>` at once, so that an item's text is never read for variables itself. `spend` is told the
 * size of the result before it is built.
 */
export function substituteItems(
  tokens: Tokens,
  items: ReadonlyMap<string, Item>,
  spend: (characters: number) => void,
): MappedText {
  const { sql } = tokens;
  const inCode: Mention[] = [];
  const enclosed = new Map<Token, Substitution[]>();
  let index = 0;
  spend(sql.length);
  for (let start = sql.indexOf('<'); start !== -1; start = sql.indexOf('<', start + 1)) {
    const close = wordEnd(sql, start + 1);
    const item = sql[close] === '>' ? items.get(sql.slice(start + 1, close).toLowerCase()) : undefined;
    if (!item) continue;
    while (tokens.end(index) <= start) index++;
    const token = tokens.code[index];
    if (!token || token.start > start) continue;
    spend(item.sql.length);
    if (token.kind === 'symbol') inCode.push({ item, start, end: close + 1 });
    else {
      if (!enclosed.has(token)) enclosed.set(token, []);
      enclosed.get(token)?.push({ start, end: close + 1, text: item.text });
    }
  }
  const edits = [...enclosed].flatMap(([token, inside]) => substituteInside(sql, token, inside));
  return tokens.source.edit([...edits, ...codeEdits(sql, inCode)]);
}

/** A name in a directive with the text of each variable's item in place of the variable. */
export function substituteInName(name: Name, items: ReadonlyMap<string, Item>): Name {
  const [head, ...pieces] = name.text.split('<');
  const rest = pieces.map((piece) => {
    const close = piece.indexOf('>');
    const item = close === -1 ? undefined : items.get(piece.slice(0, close).toLowerCase());
    return item ? item.text + piece.slice(close + 1) : `<${piece}`;
  });
  return { ...name, text: head + rest.join('') };
}

function codeEdits(sql: string, mentions: readonly Mention[]): Edit[] {
  const edits: Edit[] = [];
  for (let index = 0; index < mentions.length; ) {
    const first = mentions[index];
    if (!first) break;
    let start = first.start;
    while (isWordPart(sql.charCodeAt(start - 1))) start--;
    let end = first.start;
    let text = sql.slice(start, end);
    for (let next = mentions[index]; next?.start === end; next = mentions[++index]) {
      end = wordEnd(sql, next.end);
      text += next.item.text + sql.slice(next.end, end);
    }
    const isAlone = start === first.start && end === first.end && !isNamePart(sql, first);
    if (isAlone) edits.push({ start, end, text: alone(sql, first) });
    else edits.push({ start, end, text: isDigits(text) ? text : identifierSql({ text, quoted: false }) });
  }
  return edits;
}

/** Beside a dot, as in `o.<each>`, a string stands for a name. */
function isNamePart(sql: string, { item, start, end }: Mention): boolean {
  return item.sql.text.startsWith("'") && (sql[start - 1] === '.' || sql[end] === '.');
}

/** A sign is kept apart from the operator before it: `5-<each>` must not become the comment `5--1`. */
function alone(sql: string, { item, start }: Mention): MappedText {
  const isSigned = item.sql.text.startsWith('-') || item.sql.text.startsWith('+');
  return isSigned && !' \n('.includes(sql.charAt(start - 1)) ? MappedText.join([' ', item.sql]) : item.sql;
}

/** `<year>01` is a number, not a name. */
function isDigits(text: string): boolean {
  return text !== '' && [...text].every((letter) => letter >= '0' && letter <= '9');
}
