import { type Quoting, type Token, tokenize } from './lexer.js';

const OPERATOR = /^[-+*/<>=~!@#%^&|`?:]+$/;
/** Without one of these, no operator of several characters ends in a sign. */
const RARE_IN_OPERATORS = /[~!@#%^&|`?]/;
const TRAILING_SIGNS = /[-+]{1,8}(?![-+*/<>=~!@#%^&|`?:])/y;

/** SQL without the comments and spacing that cannot change what it means. Case is kept, since it may name a column. */
export function significantText(sql: string, quoting: Quoting): string {
  const parts: string[] = [];
  let previous: Token | undefined;
  let at = 0;
  let operator = '';
  for (const token of tokenize(sql, quoting)) {
    const text = sql.slice(token.start, token.end);
    // To PostgreSQL, a space from outside ASCII is a letter.
    const oddSpaces = sql.slice(at, token.start).replace(/[ \t\n\r\f]/g, '');
    if (oddSpaces) parts.push(sql.slice(at, token.start));
    at = token.end;
    if (token.kind === 'comment' && !token.unclosed && !text.startsWith('/*+')) continue;
    const gap = sql.slice(previous?.end ?? 0, token.start);
    const continues = gap === '' && operator !== '' && OPERATOR.test(text);
    TRAILING_SIGNS.lastIndex = token.start;
    const isSign = continues && !RARE_IN_OPERATORS.test(operator) && TRAILING_SIGNS.test(sql);
    if (previous && gap === '' && ((continues && !isSign) || isAffixed(previous, token))) parts.push('\x01');
    // Two strings become one across a line break, and the second then has the escapes of the first.
    if (previous?.kind === 'string' && token.kind === 'string') return sql;
    parts.push(text);
    operator = OPERATOR.test(text) ? (continues ? operator : '') + text : '';
    previous = token;
  }
  return parts.join('\0');
}

/** As in `x'1F'`, `U&"a"`, `0x1F` and `1L`. */
function isAffixed(first: Token, second: Token): boolean {
  if (first.kind === 'number') return second.kind === 'word' || second.key === '.' || second.kind === 'number';
  const isQuoted = second.kind === 'string' || second.kind === 'quoted';
  return (first.key === 'u' && second.key === '&') || (isQuoted && /^[a-z&]$/.test(first.key));
}
