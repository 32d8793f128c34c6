import type { Range, Tokens } from '../lexer/tokens.js';
import type { Name } from '../names.js';

const EXAMPLE = '(a, b) is one index on two columns; ((a), (b, c)) is two indexes';

/** The indexes in the parentheses at `opener`. */
export function readIndexList(tokens: Tokens, opener: number): Name[][] {
  if (tokens.key(opener) !== '(') tokens.expected('columns in parentheses', opener, EXAMPLE);
  const items = nonEmpty(tokens, opener);
  if (!items.some(({ from }) => tokens.key(from) === '(')) return [items.map((item) => column(tokens, item))];
  return items.map((item) => {
    if (tokens.key(item.from) !== '(') return [column(tokens, item)];
    if (tokens.after(item.from) < item.to) tokens.expected('a comma', tokens.after(item.from), EXAMPLE);
    return nonEmpty(tokens, item.from).map((inner) => column(tokens, inner));
  });
}

function nonEmpty(tokens: Tokens, opener: number): Range[] {
  const items = tokens.split(tokens.inside(opener));
  return items.length > 0 ? items : tokens.expected('a column', opener + 1, EXAMPLE);
}

function column(tokens: Tokens, { from, to }: Range): Name {
  if (!tokens.isWordOrQuoted(from)) tokens.expected('a column', from, EXAMPLE);
  if (from + 1 < to) tokens.expected('a comma', from + 1, 'an index takes plain columns, by their names in the result');
  return tokens.name(from);
}
