import { words } from '../lexer/keywords.js';
import type { Tokens } from '../lexer/tokens.js';

/** Calls whose arguments are separated by FROM. */
const CALLS_WITH_FROM = words('extract substring trim overlay');
const CLAUSE_STARTS = words('where having limit offset fetch window qualify returning');
const LOCKS = words('update share no key');
/** TABLE after one of these is part of a command, not the query `TABLE name`. */
const BEFORE_TABLE_COMMAND = words(`
  create replace temp temporary unlogged foreign external virtual alter drop truncate lock on into for add returns
  reindex rename`);
/** Words that may follow a table and are never its alias. */
const AFTER_TABLE = words('left right full pivot unpivot tablesample match_recognize');
/** Words that DuckDB puts before JOIN, and the other targets allow as an alias. */
const JOIN_PREFIXES = words('anti semi asof positional');
const AFTER_JOIN_PREFIX = words('join left right full inner anti semi');

/** Whether the FROM at `at`, inside the bracket at `opener`, is followed by tables. */
export function isFromClause(tokens: Tokens, at: number, opener: number): boolean {
  if (tokens.key(opener) === '(' && CALLS_WITH_FROM.has(tokens.key(opener - 1))) return false;
  if (tokens.key(opener + 1) === 'revoke') return false;
  if (tokens.match(at - 2, 'for', 'values')) return false;
  return !(tokens.match(at - 2, 'is', 'distinct') || tokens.match(at - 3, 'is', 'not', 'distinct'));
}

/** Whether the word at `at` starts a clause in which commas no longer separate tables. */
export function endsFromClause(tokens: Tokens, at: number): boolean {
  const key = tokens.key(at);
  const next = tokens.key(at + 1);
  if (key === 'group' || key === 'order') return next === 'by';
  if (key === 'for') return LOCKS.has(next);
  if (key === 'do') return next === 'update' || next === 'nothing';
  return CLAUSE_STARTS.has(key);
}

/** Whether the TABLE at `at` starts the query `TABLE name`. */
export function isTableQuery(tokens: Tokens, at: number): boolean {
  const named = tokens.isName(at + 1) || tokens.key(at + 1) === 'only' || tokens.kind(at + 1) === 'string';
  return named && !BEFORE_TABLE_COMMAND.has(tokens.keyword(at - 1));
}

/** Whether an alias follows the table that ends before `start`, and the index after the alias and its columns. */
export function aliasAt(tokens: Tokens, start: number): { readonly found: boolean; readonly end: number } {
  const at = tokens.skip(start, 'with', 'ordinality');
  const name = tokens.skip(at, 'as');
  if (name === at && !isBareAlias(tokens, at)) return { found: false, end: at };
  return { found: true, end: tokens.key(name + 1) === '(' ? tokens.after(name + 1) : name + 1 };
}

function isBareAlias(tokens: Tokens, at: number): boolean {
  const key = tokens.key(at);
  const next = tokens.key(at + 1);
  if (JOIN_PREFIXES.has(key)) return !AFTER_JOIN_PREFIX.has(next);
  if (key === 'at') return next !== '(';
  return tokens.isName(at) && !AFTER_TABLE.has(key);
}
