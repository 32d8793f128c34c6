import { fail, MappedText, nearest } from '../../diagnostics/index.js';
import { isChain, parseChain } from '../chain/parse-chain.js';
import { QUERY_STARTS, words } from '../lexer/keywords.js';
import { type Range, Tokens } from '../lexer/tokens.js';
import { parseMetric } from '../metric/parse-metric.js';
import { ambiguityGuards } from '../shorthand/ambiguity.js';
import { Expansion } from '../shorthand/expansion.js';
import { type CreateHeader, readCreateHeader } from './create-header.js';
import type { Statement } from './statement.js';
import { verbAt } from './with-clause.js';
import { isReadOnly, writesOf } from './writes.js';

type Each<Union> = Union extends unknown ? Omit<Union, 'comments' | 'directives' | 'span'> : never;
/** A statement without what surrounds it: its `text` runs from its first token to its last. */
export type Parsed = Each<Statement>;

export interface ParseOptions {
  readonly extensions: boolean;
  /** False also where they are expanded already. */
  readonly shorthands: boolean;
}

/** Statements that the database can bind without running them, which the check for ambiguity needs. */
const BINDABLE = words('insert update delete merge');
const COMMON_VERBS = words('select with from create insert update delete chain');
const OTHER_VERBS = words('set reset drop call fetch');

export function parseStatement(tokens: Tokens, options: ParseOptions): Parsed {
  if (options.extensions && isChain(tokens, 0)) {
    return { kind: 'chain', chain: parseChain(tokens, tokens.all), text: tokens.slice(tokens.all), guards: [] };
  }
  if (
    options.extensions &&
    (tokens.match(0, 'create', 'metric') || tokens.match(0, 'create', 'or', 'replace', 'metric'))
  ) {
    return { kind: 'metric', metric: parseMetric(tokens), text: tokens.slice(tokens.all), guards: [] };
  }
  const header = readCreateHeader(tokens, options.extensions);
  if (header) return parseCreate(tokens, header, options);
  const at = verbAt(tokens, 0);
  const verb = tokens.key(at);
  if (at > 0 && options.extensions && isChain(tokens, at)) {
    const hint = 'put the WITH inside the base: TO (WITH … SELECT …) b';
    fail('ADD METRIC and CHAIN cannot follow a WITH clause', { span: tokens.span(at), hint });
  }
  const mayWrite = at > 0 || tokens.has('into');
  if ((verb === '(' || QUERY_STARTS.has(verb)) && !(mayWrite && writesOf(tokens).length > 0)) {
    return { kind: 'query', ...expanded(tokens, tokens.all, options) };
  }
  return parseOther(tokens, at, options);
}

function expanded(tokens: Tokens, range: Range, { shorthands }: ParseOptions, bindable = true) {
  if (!shorthands) return { text: tokens.slice(range), guards: [] };
  const expansion = new Expansion(tokens, range, bindable);
  return { text: expansion.text, guards: bindable ? ambiguityGuards(expansion) : [] };
}

/** The whole statement, with `inner` in place of a range of it. */
function around(tokens: Tokens, start: number, { from, to }: Range, inner: MappedText): MappedText {
  const before = tokens.source.slice(tokens.start(start), tokens.start(from));
  return MappedText.join([before, inner, tokens.source.slice(tokens.end(to - 1), tokens.end(tokens.length - 1))]);
}

function parseCreate(tokens: Tokens, { fields, rewritten, end }: CreateHeader, options: ParseOptions): Parsed {
  const head = rewritten ? MappedText.generated(rewritten, tokens.span(0, end)) : tokens.slice({ from: 0, to: end });
  const whole = (definition: MappedText) => MappedText.join([head, definition], ' ');
  const rest = { from: end, to: tokens.length };
  const as = tokens.find(rest, (at) => tokens.keyword(at) === 'as');
  if (as === tokens.length) {
    const { text: definition } = expanded(tokens, rest, options, false);
    return { kind: 'create', ...fields, definition, plain: false, text: whole(definition), guards: [] };
  }
  const range = { from: as + 1, to: tokens.length - dataClauseLength(tokens) };
  if (range.from >= range.to) tokens.expected('a query after AS', range.from);
  const plain = as === end && range.to === tokens.length;
  if (options.extensions && isChain(tokens, range.from)) {
    const chain = parseChain(tokens, { from: range.from, to: tokens.length });
    const definition = MappedText.join([tokens.slice({ from: end, to: range.from }), ' ']);
    return { kind: 'create', ...fields, definition, plain, chain, text: whole(tokens.slice(rest)), guards: [] };
  }
  const { text, guards } = expanded(tokens, range, options);
  const definition = around(tokens, end, range, text);
  const query = MappedText.join([tokens.commentsBefore(range.from), text]);
  return { kind: 'create', ...fields, definition, query, plain, text: whole(definition), guards };
}

/** The number of tokens in a final WITH [NO] DATA. */
function dataClauseLength(tokens: Tokens): number {
  if (tokens.match(tokens.length - 2, 'with', 'data')) return 2;
  return tokens.match(tokens.length - 3, 'with', 'no', 'data') ? 3 : 0;
}

function parseOther(tokens: Tokens, at: number, options: ParseOptions): Parsed {
  const verb = tokens.key(at);
  if (tokens.kind(at) !== 'word') tokens.expected(at === 0 ? 'a statement' : 'a query after the WITH clause', at);
  const meant = COMMON_VERBS.has(verb) || OTHER_VERBS.has(verb) ? undefined : nearest(verb, COMMON_VERBS);
  if (meant) tokens.expected('a statement', at, `did you mean ${meant.toUpperCase()}?`);

  const query = BINDABLE.has(verb) || at > 0 ? tokens.all : innerQuery(tokens);
  const { text: inner, guards } = expanded(tokens, query ?? tokens.all, options, query !== undefined);
  const text = around(tokens, 0, query ?? tokens.all, inner);
  const writes = writesOf(new Tokens(text, tokens.quoting));
  return { kind: 'other', verb, writes, readOnly: isReadOnly(tokens), text, guards };
}

/** The query in COPY (…) TO, EXPLAIN, SUMMARIZE, DESCRIBE, SELECT INTO or CREATE MATERIALIZED VIEW. */
function innerQuery(tokens: Tokens): Range | undefined {
  if (tokens.match(0, 'copy', '(')) return tokens.partner(1) > 2 ? tokens.inside(1) : undefined;
  const holdsQuery =
    ['explain', 'summarize', 'describe', 'select'].includes(tokens.key(0)) || tokens.match(0, 'create', 'materialized');
  const from = holdsQuery
    ? tokens.find(
        tokens.all,
        (at) => (QUERY_STARTS.has(tokens.keyword(at)) && tokens.key(at + 1) !== '(') || tokens.key(at) === 'select',
      )
    : tokens.length;
  return from < tokens.length ? { from, to: tokens.length - dataClauseLength(tokens) } : undefined;
}
