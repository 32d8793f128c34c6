import type { Tokens } from '../lexer/tokens.js';

export interface WithClause {
  readonly recursive: boolean;
  /** For each CTE, the indexes of its name and of the parenthesis that opens its body. */
  readonly ctes: readonly { readonly name: number; readonly body: number }[];
  /** The index after the clause. */
  readonly end: number;
}

/** The WITH clause at `at`. Undefined for any other WITH, as in WITH TIME ZONE or WITH ORDINALITY. */
export function withClauseAt(tokens: Tokens, at: number): WithClause | undefined {
  if (tokens.keyword(at) !== 'with') return undefined;
  const recursive = tokens.key(at + 1) === 'recursive' && bodyOf(tokens, at + 2) !== undefined;
  const ctes: { name: number; body: number }[] = [];
  let end = recursive ? at + 1 : at;
  do {
    const body = bodyOf(tokens, end + 1);
    if (body === undefined) break;
    ctes.push({ name: end + 1, body });
    end = afterSearchAndCycle(tokens, tokens.after(body));
  } while (tokens.key(end) === ',');
  return ctes.length > 0 ? { recursive, ctes, end } : undefined;
}

/** The index of a statement's verb, which follows its WITH clause. */
export function verbAt(tokens: Tokens, start: number): number {
  return withClauseAt(tokens, start)?.end ?? start;
}

/** `name [(columns)] [USING KEY (columns)] AS [[NOT] MATERIALIZED] (` */
function bodyOf(tokens: Tokens, name: number): number | undefined {
  if (!tokens.isWordOrQuoted(name) && tokens.kind(name) !== 'string') return undefined;
  let at = name + 1;
  if (tokens.key(at) === '(') at = tokens.after(at);
  if (tokens.match(at, 'using', 'key', '(')) at = tokens.after(at + 2);
  if (tokens.key(at) !== 'as') return undefined;
  at = tokens.skip(tokens.skip(at + 1, 'not'), 'materialized');
  return tokens.key(at) === '(' ? at : undefined;
}

/** PostgreSQL's `SEARCH … SET column` and `CYCLE … USING column`, whose commas separate no CTEs. */
function afterSearchAndCycle(tokens: Tokens, start: number): number {
  const past = (from: number, last: string) =>
    tokens.find({ from, to: tokens.length }, (at) => tokens.key(at) === last) + 2;
  const at = tokens.key(start) === 'search' ? past(start, 'set') : start;
  return tokens.key(at) === 'cycle' ? past(at, 'using') : at;
}
