import type { Edit } from '../../diagnostics/index.js';
import { isLineComment, type Token } from './lexer.js';

export function quoteString(value: string): string {
  return `'${value.replaceAll("'", "''")}'`;
}

/** What a string or a quoted name stands for. */
export function unquote(written: string): string {
  const quote = written[0];
  if (quote === '"' || quote === "'" || quote === '`') return written.slice(1, -1).replaceAll(quote + quote, quote);
  if (quote !== '$') return unescaped(written.slice(2, -1));
  const { length } = dollarTag(written);
  return written.slice(length, -length);
}

/** Puts plain text in place of a range. */
export interface Substitution {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

/** The edits that put plain text inside a string, quoted name or comment, so that the text cannot end it. */
export function substituteInside(sql: string, token: Token, substitutions: readonly Substitution[]): readonly Edit[] {
  if (sql[token.start] !== '$' || token.unclosed) {
    return substitutions.map((one) => ({ ...one, text: escapedFor(sql, token, one.text) }));
  }
  const tag = dollarTag(sql.slice(token.start, token.end));
  let body = '';
  let done = token.start + tag.length;
  for (const { start, end, text } of substitutions) {
    body += sql.slice(done, start) + text;
    done = end;
  }
  body += sql.slice(done, token.end - tag.length);
  if ((body + tag).indexOf(tag) === body.length) return substitutions;
  return [{ start: token.start, end: token.end, text: quoteString(body) }];
}

function escapedFor(sql: string, token: Token, text: string): string {
  if (isLineComment(sql, token)) return text.replaceAll('\n', ' ').replaceAll('\r', ' ');
  if (token.kind === 'comment') return text.replaceAll('*', ' * ').replaceAll('/', ' / ');
  const quote = sql.charAt(token.start);
  if (token.kind === 'quoted') return text.replaceAll(quote, quote + quote);
  return (quote === "'" ? text : text.replaceAll('\\', '\\\\')).replaceAll("'", "''");
}

function dollarTag(written: string): string {
  return written.slice(0, written.indexOf('$', 1) + 1);
}

const ESCAPES: Readonly<Record<string, string>> = { b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' };
const HEX_WIDTHS: Readonly<Record<string, number>> = { x: 2, u: 4, U: 8 };
const LAST_CODE_POINT = 0x10ffff;

/** The body of an `E'…'` string. */
function unescaped(body: string): string {
  let value = '';
  for (let at = 0; at < body.length; at++) {
    if (body[at] !== '\\') {
      value += body[at] === "'" ? body[at++] : body[at];
      continue;
    }
    const letter = body.charAt(++at);
    const width = HEX_WIDTHS[letter];
    const digits = width ? leadingDigits(body, at + 1, width, 16) : leadingDigits(body, at, 3, 8);
    if (digits === '') value += ESCAPES[letter] ?? letter;
    else {
      value += String.fromCodePoint(Math.min(Number.parseInt(digits, width ? 16 : 8), LAST_CODE_POINT));
      at += width ? digits.length : digits.length - 1;
    }
  }
  return value;
}

function leadingDigits(text: string, start: number, most: number, radix: number): string {
  let end = start;
  while (end < start + most && !Number.isNaN(Number.parseInt(text.charAt(end), radix))) end++;
  return text.slice(start, end);
}
