import { fail } from '../../diagnostics/index.js';
import { words } from '../lexer/keywords.js';
import type { Tokens } from '../lexer/tokens.js';
import type { CreateStatement } from './statement.js';

export interface CreateHeader {
  readonly fields: Pick<
    CreateStatement,
    'relationKind' | 'temporary' | 'name' | 'schema' | 'database' | 'orReplace' | 'ifNotExists'
  >;
  /** The header as plain SQL, if it is written with shorthands. */
  readonly rewritten: string | undefined;
  /** The index after the header. */
  readonly end: number;
}

const MODIFIERS = words('global local temp temporary unlogged');
const TABLE_STEPS = words('m t v');

/** `CREATE … TABLE|VIEW … name`. Undefined for a statement that creates anything else. */
export function readCreateHeader(tokens: Tokens, extensions: boolean): CreateHeader | undefined {
  if (tokens.key(0) !== 'create') return undefined;
  const steps: string[] = [];
  const afterSteps = (at: number) => (extensions ? readSteps(tokens, at, steps) : at);
  let at = afterSteps(1);
  const orReplace = tokens.match(at, 'or', 'replace');
  let temporary = false;
  for (at = afterSteps(tokens.skip(at, 'or', 'replace')); MODIFIERS.has(tokens.key(at)); at++) {
    temporary ||= tokens.key(at).startsWith('temp');
  }
  const relationKind = tokens.key(at);
  if (relationKind !== 'table' && relationKind !== 'view') {
    return steps.length > 0 ? tokens.expected('TABLE', at) : undefined;
  }
  at = afterSteps(at + 1);
  const ifNotExists = tokens.match(at, 'if', 'not', 'exists');
  at = tokens.skip(at, 'if', 'not', 'exists');
  const [name, schema, database, extra] = tokens.names(at).reverse();
  const isNamed = tokens.isName(at) || tokens.kind(at) === 'string';
  if (!name || !isNamed)
    return tokens.expected(`the ${relationKind}'s name`, at, 'a keyword needs double quotes to be a name');
  const nameEnd = tokens.nameEnd(at);
  if (extra) fail('a name has at most three parts: database, schema and relation', { span: tokens.span(at, nameEnd) });
  const end = afterSteps(nameEnd);
  if (end >= tokens.length) tokens.expected('AS or a list of columns', end);
  if (tokens.kind(end) !== 'word' && tokens.key(end) !== '(') {
    tokens.expected(
      'AS or a list of columns',
      end,
      'a name with characters other than letters, digits and _ needs double quotes',
    );
  }
  temporary ||= steps.includes('t') || steps.includes('v');
  const plainWords = [
    'CREATE',
    orReplace && 'OR REPLACE',
    temporary && 'TEMPORARY',
    relationKind.toUpperCase(),
    ifNotExists && 'IF NOT EXISTS',
    tokens.slice({ from: at, to: nameEnd }).text,
  ];
  return {
    fields: { relationKind, temporary, name, schema, database, orReplace, ifNotExists },
    rewritten: steps.length > 0 ? plainWords.filter(Boolean).join(' ') : undefined,
    end,
  };
}

/** Adds the steps of `/m+v` at `start` to `steps`, and gives the index after them. */
function readSteps(tokens: Tokens, start: number, steps: string[]): number {
  let at = start;
  for (; tokens.key(at) === '/' || (at > start && tokens.key(at) === '+'); at += 2) {
    if (!TABLE_STEPS.has(tokens.key(at + 1))) {
      tokens.expected(
        'm, t or v',
        at + 1,
        'a table takes /t (temp), /v (volatile) and /m (multiset), as in CREATE/m+v TABLE',
      );
    }
    steps.push(tokens.key(at + 1));
  }
  return at;
}
