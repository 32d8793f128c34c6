import { words } from '../lexer/keywords.js';
import type { Quoting } from '../lexer/lexer.js';
import { type Range, Tokens } from '../lexer/tokens.js';

const TAKES_FIRST = words('limit offset fetch');
const COLLECTING = words(`any_value array_agg string_agg xmlagg json_agg jsonb_agg json_object_agg jsonb_object_agg
  json_agg_strict jsonb_agg_strict json_arrayagg json_objectagg`);
const ORDER_FREE_WINDOWS = words('count sum avg min max bool_and bool_or');

/** Whether a query takes rows as they come: a LIMIT, a window, DISTINCT ON or a list, without an ORDER BY of its own. */
export function followsRowOrder(sql: string, quoting: Quoting): boolean {
  const tokens = new Tokens(sql, quoting);
  const has = (range: Range, test: (at: number) => boolean) => tokens.find(range, test) < range.to;
  const takesFirst = (at: number) => TAKES_FIRST.has(tokens.keyword(at)) || tokens.match(at, 'distinct', 'on');
  const isUnordered = (range: Range) => !has(range, (at) => tokens.match(at, 'order', 'by'));
  const isWindowed = (opener: number) => {
    if (tokens.key(opener - 1) !== 'over') return tokens.match(opener - 3, 'window') && tokens.key(opener - 1) === 'as';
    const isFree = ORDER_FREE_WINDOWS.has(tokens.key(tokens.partner(opener - 2) - 1));
    return !isFree || has(tokens.inside(opener), (at) => tokens.key(at) === 'rows');
  };
  if (has(tokens.all, takesFirst) && isUnordered(tokens.all)) return true;
  return tokens.code.some(({ key }, at) => {
    if (key !== '(') return false;
    const [before, inside] = [tokens.key(at - 1), tokens.inside(at)];
    return (
      (COLLECTING.has(before) || before === 'array' || isWindowed(at) || has(inside, takesFirst)) && isUnordered(inside)
    );
  });
}
