import { type Quoting, type Token, tokenize } from '../sql/index.js';

const SECRET_WORD =
  /secret|passw|(^|_)(pwd|token|credentials?|authorization)($|_)|(api|access|private|auth|account)[_-]?key|^key_id$|^connection_string$/i;
const ASSIGNS = new Set(['=', ':=', '=>', ':']);
const CONNECTION_PASSWORD = /\b((?:password|pwd|accountkey)=)[^\s;&'"]+/gi;

/** Hides credentials that are written out in SQL, as in `api_key = '…'` or `SECRET '…'`, which nothing else knows. */
export function withoutCredentials(sql: string, quoting: Quoting): string {
  const tokens = tokenize(sql, quoting);
  const textOf = ({ start, end }: Token) => sql.slice(start, end);
  let result = '';
  let copied = 0;
  for (const [at, token] of tokens.entries()) {
    if (token.kind !== 'string' && token.kind !== 'comment') continue;
    const name = tokens[ASSIGNS.has(tokens[at - 1]?.key ?? '') ? at - 2 : at - 1];
    const isSecret =
      token.kind === 'string' && name && name.kind !== 'comment' && SECRET_WORD.test(textOf(name).replace(/['"]/g, ''));
    result +=
      sql.slice(copied, token.start) + (isSecret ? "'***'" : textOf(token).replace(CONNECTION_PASSWORD, '$1***'));
    copied = token.end;
  }
  return result + sql.slice(copied);
}
