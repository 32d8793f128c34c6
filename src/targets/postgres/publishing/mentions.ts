import { type Range, readsOf, STANDARD_QUOTING, statementRanges, Tokens, words } from '../../../sql/index.js';
import { storedName } from '../dialect.js';

/**
 * What a statement does with a name. It `names` a relation without running what hangs on it, and `drops` one for good.
 * A `field` follows a dot, where it may call a function of the row.
 */
export type Use = 'reads' | 'writes' | 'names' | 'drops' | 'calls' | 'field' | 'casts' | 'operators';

export interface Mention {
  readonly use: Use;
  readonly schema?: string;
  /** For `operators`: a run of symbols, which may hold several. */
  readonly name: string;
}

/** Whether a statement of a known form runs a query, only names things, or drops them. */
type Form = 'runs' | 'names' | 'drops';

const QUERIES = words('select with values table ( insert update delete merge');
const WRITING = words('insert update delete merge');
const CREATE_MODIFIERS = words('or replace temp temporary unlogged materialized recursive unique');
const CREATED = words('view index sequence statistics policy trigger');
const DROPPED = words('table view index statistics policy trigger');
const TABLE_ACTIONS = words('add alter drop enable disable force no set reset cluster replica owner validate');
/** These tell where a relation is, or turn text into one. */
const TELLS_PLACE = words('regclass regtype regnamespace tableoid current_schema');
const OPERATOR_CHARACTERS = new Set('+-*/<>=~!@#%^&|`?');

/**
 * Every name by which statements may get at a relation, and perhaps some more. Undefined if one of them has a form whose
 * effect cannot be told from its names, such as a DO block.
 */
export function mentionsOf(sql: string): Mention[] | undefined {
  const whole = new Tokens(sql, STANDARD_QUOTING);
  const ranges = statementRanges(whole.code);
  const mentions: Mention[] = [];
  for (const range of ranges) {
    const tokens = ranges.length === 1 ? whole : new Tokens(whole.slice(range), STANDARD_QUOTING);
    const verb = tokens.key(0);
    // A setting may change what the next statement's names mean.
    if ((verb === 'set' || verb === 'reset') && ranges.length === 1) continue;
    const form = formOf(tokens);
    if (!form || tokens.code.some(({ key }, at) => TELLS_PLACE.has(key) || tokens.match(at, 'operator', '(')))
      return undefined;
    if (!QUERIES.has(verb))
      mentions.push(...everyName(tokens, verb === 'truncate' ? 'writes' : form === 'drops' ? form : 'names'));
    if (form === 'runs') mentions.push(...queryMentions(tokens));
  }
  return mentions;
}

function formOf(tokens: Tokens): Form | undefined {
  const verb = tokens.key(0);
  if (QUERIES.has(verb) || verb === 'copy') return 'runs';
  switch (verb) {
    case 'grant':
    case 'revoke':
    case 'analyze':
    case 'analyse':
    case 'cluster':
      return 'names';
    case 'truncate':
      return tokens.has('cascade') ? undefined : 'names';
    case 'comment':
      return ['table', 'view', 'column'].includes(tokens.key(2)) ? 'names' : undefined;
    case 'drop':
      if (!DROPPED.has(tokens.key(1)) || tokens.has('cascade')) return undefined;
      return tokens.key(1) === 'table' || tokens.key(1) === 'view' ? 'drops' : 'names';
    case 'create':
      return creationForm(tokens);
    case 'alter':
      return tokens.key(1) === 'table' && actionsOf(tokens).every((action) => keepsPlace(tokens, action))
        ? 'runs'
        : undefined;
    default:
      return undefined;
  }
}

function creationForm(tokens: Tokens): Form | undefined {
  const kind = tokens.find({ from: 1, to: tokens.length }, (at) => !CREATE_MODIFIERS.has(tokens.key(at)));
  if (tokens.key(kind) !== 'table' && tokens.key(kind - 1) !== 'materialized') {
    return CREATED.has(tokens.key(kind)) ? 'names' : undefined;
  }
  const takesRowsElsewhere = (at: number) => tokens.match(at, 'partition', 'of') || tokens.match(at, 'as', 'execute');
  return tokens.find(tokens.all, takesRowsElsewhere) < tokens.length ? undefined : 'runs';
}

/** The actions of `ALTER TABLE [IF EXISTS] [ONLY] name action, …`. */
function actionsOf(tokens: Tokens): Range[] {
  return tokens.split({ from: tokens.nameEnd(tokens.skip(tokens.skip(2, 'if', 'exists'), 'only')), to: tokens.length });
}

function keepsPlace(tokens: Tokens, { from }: Range): boolean {
  if (tokens.key(from) === 'rename') return tokens.key(from + 1) !== 'to';
  return TABLE_ACTIONS.has(tokens.key(from)) && !tokens.match(from, 'set', 'schema');
}

/** A column may follow a relation's name, so any one or two parts that could be such a name count. */
function everyName(tokens: Tokens, use: Use): Mention[] {
  return tokens.dottedNames().flatMap(({ parts }) => {
    const names = parts.map(storedName);
    return names.slice(0, 3).map((name, at) => ({ use, schema: names[at - 1], name }));
  });
}

function queryMentions(tokens: Tokens): Mention[] {
  const mentions: Mention[] = [];
  const add = (use: Use, names: readonly string[]) =>
    mentions.push({ use, schema: names.at(-2), name: names.at(-1) ?? '' });
  for (const { parts } of readsOf(tokens).relations) add('reads', parts.map(storedName));
  for (const { parts, from, to } of tokens.dottedNames()) {
    const names = parts.map(storedName);
    const before = tokens.key(from - 1) === 'only' ? from - 2 : from - 1;
    const verb = ['into', 'from'].includes(tokens.key(before)) ? before - 1 : before;
    if (WRITING.has(tokens.key(verb)) || tokens.key(before) === 'copy') add('writes', names);
    else if (tokens.key(to) === '(') add('calls', names);
    else if (names.length > 1) add('field', names.slice(-1));
    if (tokens.key(before) === '::' || (tokens.key(before) === 'as' && tokens.key(to) === ')'))
      add('casts', names.slice(-1));
  }
  const symbols = tokens.code.map(
    ({ key }, at) => (tokens.touches(at) ? '' : ' ') + (OPERATOR_CHARACTERS.has(key.charAt(0)) ? key : ' '),
  );
  for (const run of new Set(symbols.join('').split(' '))) if (run) add('operators', [run]);
  return mentions;
}
