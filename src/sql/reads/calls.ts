import { SESSION_VALUES, SYNTAX, words } from '../lexer/keywords.js';
import type { Tokens } from '../lexer/tokens.js';
import { isMoment } from './moments.js';

/** Syntax and types that look like calls. None can give another result for the same arguments. */
const NOT_FUNCTIONS = words(`
  at bernoulli bigint bit bpchar char character coalesce columns conflict copy cube date dec decimal describe double
  enum escape exclude extract filter float greatest grouping grouping_id groups identity if ifnull include inherits
  insert int integer interval key least match_recognize materialized measures nchar nullif nulls numeric nvarchar
  operator ordinality over overlaps overlay partition percentile_cont percentile_disc pivot pivot_longer pivot_wider
  position rename repeatable reservoir rollup row rows sample set sets struct substring summarize system time
  timestamp timestamptz timetz treat trim try try_cast unpack unpivot values varbit varchar varying zone`);

/** What follows one of these is a type, an alias or a table, so its parentheses hold no arguments. */
const BEFORE_NO_CALL = words(':: as table view exists into references copy index analyze');

/** A value of one of these types is looked up in the catalog by its name. */
const CATALOG_TYPES = words(`
  regclass regcollation regdictionary regnamespace regoper regoperator regproc regprocedure regrole regtype`);

/** The name of the function that the token at `at` calls, if it is the name in a call. */
export function calledFunction(tokens: Tokens, at: number): string | undefined {
  if (tokens.key(at + 1) !== '(' || !tokens.isWordOrQuoted(at)) return undefined;
  const keyword = tokens.keyword(at);
  if (SYNTAX.has(keyword) || NOT_FUNCTIONS.has(keyword)) return undefined;
  if (tokens.match(at - 1, 'by', 'name')) return undefined;
  let first = at;
  while (tokens.key(first - 1) === '.' && tokens.isWordOrQuoted(first - 2)) first -= 2;
  const isNoCall = BEFORE_NO_CALL.has(tokens.keyword(first - 1)) || isIndexed(tokens, first);
  return isNoCall ? undefined : tokens.identifier(at).text.toLowerCase();
}

/** Whether this is the table or the method in CREATE INDEX, which its columns follow. */
function isIndexed(tokens: Tokens, name: number): boolean {
  const isIndex = tokens.key(0) === 'create' && tokens.key(tokens.skip(1, 'unique')) === 'index';
  return isIndex && ['on', 'only', 'using'].includes(tokens.key(name - 1));
}

/** What the token at `at` stands for, if that can differ between runs although no function's name says so. */
export function volatileSyntax(tokens: Tokens, at: number): string | undefined {
  if (tokens.kind(at) === 'string') return isMoment(tokens, at) ? tokens.written(at) : undefined;
  const keyword = tokens.keyword(at);
  if (tokens.key(at) === 'age' && tokens.key(at + 1) === '(') return argumentCount(tokens, at) < 2 ? 'age' : undefined;
  if (CATALOG_TYPES.has(tokens.key(at))) return tokens.key(at);
  if (keyword === 'tablesample') return 'TABLESAMPLE';
  if (keyword === 'sample' && tokens.key(at - 1) === 'using') return 'USING SAMPLE';
  return SESSION_VALUES.has(keyword) && tokens.key(at - 1) !== 'as' && tokens.key(at + 1) !== '.' ? keyword : undefined;
}

function argumentCount(tokens: Tokens, name: number): number {
  return tokens.split(tokens.inside(name + 1)).length;
}

/** The lower-case name, without schema, of the type that starts at `at` in a cast. `opener` is the bracket around it. */
export function castType(tokens: Tokens, at: number, opener: number): string | undefined {
  const before = tokens.key(at - 1);
  const isCast = before === '::' || (before === 'as' && tokens.key(opener - 1) === 'cast');
  return isCast ? tokens.identifier(tokens.nameEnd(at) - 1).text.toLowerCase() : undefined;
}
