import type { Text } from '../../diagnostics/index.js';
import { endsLongType, SESSION_VALUES, words } from '../lexer/keywords.js';
import type { Quoting } from '../lexer/lexer.js';
import { isCloser, type Range, Tokens } from '../lexer/tokens.js';
import { type Identifier, type Name, nameKey } from '../names.js';
import { verbAt } from './with-clause.js';

/** After these, a final word is part of the expression, not its alias. */
const BEFORE_NO_ALIAS = words('over zone collate escape interval glob');
const ENDS_OPERAND = words('end null true false');
const AFTER_SELECT_LIST = words(
  'from where group having window qualify order limit offset fetch union intersect except',
);
/** Calls that may stand for several columns. */
const SPREADS = words('columns unnest');

/** The names of a query's columns, if its text alone says them for certain. */
export function selectedNames(query: Text, quoting: Quoting): Identifier[] | undefined {
  const tokens = new Tokens(query, quoting);
  if (tokens.code.some((_, at) => tokens.match(at, 'by', 'name'))) return undefined;
  let select = verbAt(tokens, 0);
  while (tokens.key(select) === '(') select = verbAt(tokens, select + 1);
  if (tokens.key(select) !== 'select') return undefined;
  const from = afterDistinct(tokens, tokens.skip(select + 1, 'all'));
  const to = tokens.find({ from, to: tokens.length }, (at) => endsSelectList(tokens, at));
  if (tokens.code.slice(from, to).some(({ key }) => SPREADS.has(key))) return undefined;
  const names = tokens.split({ from, to }).map((item) => itemName(tokens, item));
  if (names.length === 0 || !names.every((name) => name !== undefined)) return undefined;
  if (new Set(names.map(nameKey)).size < names.length) return undefined;
  return names.map(({ text, quoted }) => ({ text, quoted }));
}

/** The index after `DISTINCT` or `DISTINCT ON (…)` at `at`, else `at`. */
export function afterDistinct(tokens: Tokens, at: number): number {
  return tokens.match(at, 'distinct', 'on', '(') ? tokens.after(at + 2) : tokens.skip(at, 'distinct');
}

/** The name of a select item that is a plain column or has an alias. */
export function itemName(tokens: Tokens, { from, to }: Range): Name | undefined {
  if (from >= to) return undefined;
  const last = to - 1;
  const before = tokens.keyword(last - 1);
  if (tokens.key(from + 1) === ':' && tokens.isWordOrQuoted(from)) return tokens.name(from);
  if (last > from && before === 'as' && tokens.isWordOrQuoted(last)) return tokens.name(last);
  if (!tokens.isName(last) || (SESSION_VALUES.has(tokens.keyword(last)) && tokens.key(last) !== 'user'))
    return undefined;
  if (tokens.isName(from) && tokens.nameEnd(from) === to) return tokens.name(last);
  const kind = tokens.kind(last - 1);
  const followsOperand =
    kind === 'symbol' ? isCloser(before) : kind !== 'word' || tokens.isName(last - 1) || ENDS_OPERAND.has(before);
  const isUnitOrType = tokens.key(last - 2) === 'interval' || endsLongType(before, tokens.key(last));
  return followsOperand && !BEFORE_NO_ALIAS.has(before) && !isUnitOrType ? tokens.name(last) : undefined;
}

function endsSelectList(tokens: Tokens, at: number): boolean {
  const key = tokens.keyword(at);
  if (key === ')' || key === ';') return true;
  return AFTER_SELECT_LIST.has(key) && !['as', 'distinct', 'within'].includes(tokens.keyword(at - 1));
}
