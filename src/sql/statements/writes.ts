import { words } from '../lexer/keywords.js';
import type { Tokens } from '../lexer/tokens.js';
import type { RelationWrite } from './statement.js';
import { verbAt, withClauseAt } from './with-clause.js';

type Effect = RelationWrite['effect'];

const SHOWING = words('show describe desc summarize');
const BEFORE_KIND = words('or replace temp temporary unlogged materialized recursive foreign unique');

/** The relations that a statement changes, those of its data-modifying CTEs included. */
export function writesOf(tokens: Tokens): RelationWrite[] {
  const bodies = withClauseAt(tokens, 0)?.ctes.map(({ body }) => body + 1) ?? [];
  return [...bodies, 0].flatMap((start) => writesAt(tokens, verbAt(tokens, start)));
}

/** Whether a statement that is no query certainly changes nothing. */
export function isReadOnly(tokens: Tokens): boolean {
  if (tokens.key(0) !== 'explain') return SHOWING.has(tokens.key(0));
  const runs = tokens.has('analyze') || tokens.has('analyse');
  return !runs || (['select', 'from'].includes(tokens.key(2)) && !tokens.has('into'));
}

function writesAt(tokens: Tokens, verb: number): RelationWrite[] {
  const find = (key: string) => tokens.find({ from: verb, to: tokens.length }, (at) => endsSearch(tokens, at, key));
  const after = (key: string, effect: Effect) => {
    const at = find(key);
    return tokens.key(at) === key ? named(tokens, at + 1, effect) : [];
  };
  switch (tokens.key(verb)) {
    case 'insert':
    case 'merge':
      return after('into', 'rows');
    case 'update':
      return named(tokens, verb + 1, 'rows');
    case 'delete':
      return named(tokens, verb + 2, 'rows');
    case 'truncate':
      return listed(tokens, tokens.skip(verb + 1, 'table'), 'rows');
    case 'copy':
      return find('from') < find('to') ? named(tokens, verb + 1, 'rows') : [];
    case 'refresh':
      return named(tokens, tokens.skip(verb + 3, 'concurrently'), 'rows');
    case 'select':
      return tokens.key(find('into')) === 'into' ? named(tokens, afterKind(tokens, find('into') + 1).at, 'create') : [];
    case 'grant':
    case 'revoke':
      return grantedOn(tokens, find('on') + 1);
    case 'comment':
      return commentedOn(tokens, verb + 2);
    default:
      return definitionWrites(tokens, verb, after);
  }
}

function endsSearch(tokens: Tokens, at: number, key: string): boolean {
  return tokens.key(at) === ')' || (tokens.keyword(at) === key && tokens.key(at - 1) !== 'as');
}

function definitionWrites(
  tokens: Tokens,
  verb: number,
  after: (key: string, effect: Effect) => RelationWrite[],
): RelationWrite[] {
  const key = tokens.key(verb);
  const { kind, at } = afterKind(tokens, verb + 1);
  if (key === 'create' && !kind && ['index', 'trigger', 'policy'].includes(tokens.key(at))) return after('on', 'alter');
  if (!kind) return [];
  if (key === 'create') return named(tokens, at, 'create');
  if (key === 'drop') return listed(tokens, at, 'drop');
  if (key !== 'alter') return [];
  const end = tokens.nameEnd(tokens.skip(at, 'only'));
  const moves = tokens.match(end, 'rename', 'to') || tokens.match(end, 'set', 'schema');
  return named(tokens, at, moves ? 'rename' : 'alter');
}

/** Passes over `[modifiers] TABLE|VIEW [IF [NOT] EXISTS]`. */
function afterKind(tokens: Tokens, start: number): { kind: boolean; at: number } {
  let at = start;
  while (BEFORE_KIND.has(tokens.key(at))) at++;
  if (tokens.key(at) !== 'table' && tokens.key(at) !== 'view') return { kind: false, at };
  return { kind: true, at: tokens.skip(tokens.skip(at + 1, 'if', 'exists'), 'if', 'not', 'exists') };
}

function grantedOn(tokens: Tokens, start: number): RelationWrite[] {
  const at = tokens.skip(start, 'table');
  return ['to', 'from', ','].includes(tokens.key(tokens.nameEnd(at))) ? listed(tokens, at, 'alter') : [];
}

function commentedOn(tokens: Tokens, start: number): RelationWrite[] {
  if (tokens.key(start) !== 'column') {
    const { kind, at } = afterKind(tokens, start);
    return kind ? named(tokens, at, 'alter') : [];
  }
  const parts = tokens.names(start + 1).slice(0, -1);
  const end = tokens.end(tokens.nameEnd(start + 1) - 3);
  return parts.length > 0 ? [{ parts, start: tokens.start(start + 1), end, effect: 'alter' }] : [];
}

function named(tokens: Tokens, start: number, effect: Effect): RelationWrite[] {
  const at = tokens.skip(start, 'only');
  if (!tokens.isWordOrQuoted(at) && tokens.kind(at) !== 'string') return [];
  return [{ parts: tokens.names(at), start: tokens.start(at), end: tokens.end(tokens.nameEnd(at) - 1), effect }];
}

function listed(tokens: Tokens, start: number, effect: Effect): RelationWrite[] {
  const writes = named(tokens, start, effect);
  for (let at = start; tokens.key(tokens.nameEnd(tokens.skip(at, 'only'))) === ','; ) {
    at = tokens.nameEnd(tokens.skip(at, 'only')) + 1;
    writes.push(...named(tokens, at, effect));
  }
  return writes;
}
