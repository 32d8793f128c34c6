import type { MappedText } from '../../diagnostics/index.js';
import { SET_OPERATORS, words } from '../lexer/keywords.js';
import type { Quoting } from '../lexer/lexer.js';
import { Tokens } from '../lexer/tokens.js';

/** These may name a column by its place in the select list. */
const NEEDS_COLUMNS = words('group order into');

/** A query with as many rows. Where it is a plain `SELECT * FROM`, that names no column for the sake of the star. */
export function withoutStar(query: MappedText, quoting: Quoting): MappedText {
  const tokens = new Tokens(query, quoting);
  const needsColumns = (at: number) => NEEDS_COLUMNS.has(tokens.keyword(at)) || SET_OPERATORS.has(tokens.keyword(at));
  if (!tokens.match(0, 'select', '*', 'from') || tokens.find(tokens.all, needsColumns) < tokens.length) return query;
  return query.edit([{ start: tokens.start(1), end: tokens.end(1), text: ' 1 ' }]);
}
