import { words } from '../lexer/keywords.js';
import type { Quoting } from '../lexer/lexer.js';
import { Tokens } from '../lexer/tokens.js';

const MODIFIERS = words('asc desc nulls collate');

/** Whether an entry of an index's `columns` reads as SQL, such as `lower(v)` or `id desc`, rather than as a name. */
export function isIndexExpression(entry: string, quoting: Quoting): boolean {
  const tokens = new Tokens(entry, quoting);
  const isSql = (at: number) => tokens.kind(at) === 'symbol' || (at > 0 && isModifier(tokens, at));
  return tokens.length > 1 && tokens.code.some((_, at) => isSql(at));
}

/** Such an entry as CREATE INDEX takes it, which is with each expression in parentheses. */
export function indexTerms(entry: string, quoting: Quoting): { expression: string; term: string }[] {
  const tokens = new Tokens(entry, quoting);
  return tokens.split(tokens.all).map(({ from, to }) => {
    const end = tokens.find({ from, to }, (at) => at > from && isModifier(tokens, at));
    const expression = tokens.slice({ from, to: end }).text;
    const head = end === from + 1 ? expression : `(${expression})`;
    return { expression, term: `${head} ${tokens.slice({ from: end, to }).text}`.trim() };
  });
}

/** An order, a collation or an operator class. */
function isModifier(tokens: Tokens, at: number): boolean {
  const followsOperator = tokens.kind(at - 1) === 'symbol' && ![')', ']'].includes(tokens.key(at - 1));
  return !followsOperator && (MODIFIERS.has(tokens.keyword(at)) || tokens.keyword(at).endsWith('_ops'));
}
