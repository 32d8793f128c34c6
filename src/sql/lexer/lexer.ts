export type TokenKind = 'word' | 'quoted' | 'string' | 'number' | 'parameter' | 'symbol' | 'comment';

export interface Token {
  readonly kind: TokenKind;
  readonly start: number;
  readonly end: number;
  /** A word in lower case, or a symbol. Empty for other kinds. */
  readonly key: string;
  /** A string, quoted name or comment that the text ends inside. */
  readonly unclosed: boolean;
}

/**
 * How a dialect departs from these rules: `"x"` is a name; `'x'`, `E'x'` and `$$x$$` are strings, of which only the
 * second has backslash escapes; block comments nest.
 */
export interface Quoting {
  /** Backticks quote a name too. Otherwise a backtick is part of an operator. */
  readonly backticks: boolean;
}

export const STANDARD_QUOTING: Quoting = { backticks: false };

/** Symbols of two characters. Any other operator is a run of single symbols, which keeps `*` and `/` apart. */
const PAIRS = new Set(['::', ':=', '=>', '->', '<=', '>=', '<>', '!=', '==', '||', '//']);
const UNCLOSED = -1;
/** A run of what `isWordPart` takes. */
const WORD_PARTS = /[\w$\x80-\x9f\xa1-\u1fff\u2010-\u202e\u2030-\u205e\u2061-\u2fff\u3001-\ufefe\uff00-\uffff]+/y;

/** Every token, comments included, white space left out. Never fails. */
export function tokenize(sql: string, quoting: Quoting): Token[] {
  const tokens: Token[] = [];
  let at = 0;
  while (at < sql.length) {
    if (isSpace(sql.charCodeAt(at))) {
      at++;
      continue;
    }
    const token = tokenAt(sql, at, quoting);
    tokens.push(token);
    at = token.end;
  }
  return tokens;
}

/** Every token but the comments. */
export function codeTokens(sql: string, quoting: Quoting): Token[] {
  return tokenize(sql, quoting).filter(({ kind }) => kind !== 'comment');
}

/** The token that starts at `start`, which is not white space. */
export function tokenAt(sql: string, start: number, quoting: Quoting): Token {
  const code = sql.charCodeAt(start);
  const first = sql[start];
  const second = start + 1 < sql.length ? sql[start + 1] : '';
  if (isWordStart(code)) {
    if (second === "'" && (first === 'e' || first === 'E')) {
      return delimited('string', sql, start, escapeStringEnd(sql, start + 2));
    }
    const end = wordEnd(sql, start);
    return { kind: 'word', start, end, key: sql.slice(start, end).toLowerCase(), unclosed: false };
  }
  if (isDigit(code) || (first === '.' && isDigit(sql.charCodeAt(start + 1)))) {
    return delimited('number', sql, start, numberEnd(sql, start));
  }
  if (first === "'") return delimited('string', sql, start, quotedEnd(sql, start + 1, "'"));
  if (first === '"' || (first === '`' && quoting.backticks)) {
    return delimited('quoted', sql, start, quotedEnd(sql, start + 1, first));
  }
  if (first === '-' && second === '-') return delimited('comment', sql, start, lineEnd(sql, start));
  if (first === '/' && second === '*') return delimited('comment', sql, start, blockCommentEnd(sql, start));
  if (first === '$') return dollarToken(sql, start);
  if (first === '?') return delimited('parameter', sql, start, start + 1);
  const mayPair = second === ':' || second === '=' || second === '>' || second === '|' || second === '/';
  const key = mayPair && PAIRS.has(first + second) ? first + second : sql.charAt(start);
  return { kind: 'symbol', start, end: start + key.length, key, unclosed: false };
}

/** Besides ASCII's, the Unicode spaces that DuckDB takes for white space. */
export function isSpace(code: number): boolean {
  if (code < 0xa0) return code === 32 || (code >= 9 && code <= 13);
  if (code >= 0x2000 && code <= 0x200f) return true;
  return code === 0xa0 || code === 0x202f || code === 0x205f || code === 0x2060 || code === 0x3000 || code === 0xfeff;
}

export function isWordStart(code: number): boolean {
  return (code >= 97 && code <= 122) || (code >= 65 && code <= 90) || code === 95 || (code >= 128 && !isSpace(code));
}

export function isWordPart(code: number): boolean {
  return isWordStart(code) || isDigit(code) || code === 36;
}

export function wordEnd(sql: string, start: number): number {
  WORD_PARTS.lastIndex = start;
  return WORD_PARTS.test(sql) ? WORD_PARTS.lastIndex : start;
}

export function isLineComment(sql: string, token: Token): boolean {
  return token.kind === 'comment' && sql[token.start] === '-';
}

function isDigit(code: number): boolean {
  return code >= 48 && code <= 57;
}

function delimited(kind: TokenKind, sql: string, start: number, end: number): Token {
  return { kind, start, end: end === UNCLOSED ? sql.length : end, key: '', unclosed: end === UNCLOSED };
}

function digitsEnd(sql: string, start: number): number {
  let at = start;
  while (isDigit(sql.charCodeAt(at)) || (at > start && sql[at] === '_' && isDigit(sql.charCodeAt(at + 1)))) at++;
  return at;
}

function numberEnd(sql: string, start: number): number {
  let at = digitsEnd(sql, start);
  if (sql[at] === '.') at = digitsEnd(sql, at + 1);
  if (sql[at] !== 'e' && sql[at] !== 'E') return at;
  const exponent = sql[at + 1] === '+' || sql[at + 1] === '-' ? at + 2 : at + 1;
  return isDigit(sql.charCodeAt(exponent)) ? digitsEnd(sql, exponent) : at;
}

function quotedEnd(sql: string, from: number, quote: string): number {
  for (let at = sql.indexOf(quote, from); at !== -1; at = sql.indexOf(quote, at + 2)) {
    if (sql[at + 1] !== quote) return at + 1;
  }
  return UNCLOSED;
}

function escapeStringEnd(sql: string, from: number): number {
  for (let at = from; at < sql.length; at++) {
    if (sql[at] === '\\') at++;
    else if (sql[at] === "'" && sql[++at] !== "'") return at;
  }
  return UNCLOSED;
}

function lineEnd(sql: string, start: number): number {
  let at = start;
  while (at < sql.length && sql[at] !== '\n' && sql[at] !== '\r') at++;
  return at;
}

function blockCommentEnd(sql: string, start: number): number {
  let depth = 0;
  for (let at = start; at < sql.length; at++) {
    if (sql[at] === '/' && sql[at + 1] === '*') {
      depth++;
      at++;
    } else if (sql[at] === '*' && sql[at + 1] === '/') {
      at++;
      if (--depth === 0) return at + 1;
    }
  }
  return UNCLOSED;
}

/** `$tag$…$tag$`, or else a parameter: `$1`, `$name`. */
function dollarToken(sql: string, start: number): Token {
  let at = start + 1;
  if (isDigit(sql.charCodeAt(at))) return delimited('parameter', sql, start, digitsEnd(sql, at));
  while (sql[at] !== '$' && isWordPart(sql.charCodeAt(at))) at++;
  if (sql[at] !== '$') return delimited('parameter', sql, start, at);
  const tag = sql.slice(start, at + 1);
  const close = sql.indexOf(tag, at + 1);
  return delimited('string', sql, start, close === -1 ? UNCLOSED : close + tag.length);
}
