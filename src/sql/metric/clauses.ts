import { didYouMean, fail } from '../../diagnostics/index.js';
import type { Range, Tokens } from '../lexer/tokens.js';
import type { Name } from '../names.js';
import { readIndexList } from '../statements/index-list.js';

/** CREATE METRIC cut into its clauses. */
export interface MetricClauses {
  readonly name: Name;
  readonly columns: Range;
  /** From FROM to the end of the SQL that follows it. */
  readonly source: Range;
  readonly keys: readonly WrittenKey[];
  readonly indices: readonly (readonly Name[])[];
  readonly collection: Name | undefined;
  readonly description: string | undefined;
}

export interface WrittenKey {
  /** The column, which may be qualified. */
  readonly column: Range;
  readonly name: Name;
  readonly meets: Name;
}

type Clause = 'JOINS' | 'INDICES' | 'ADD TO' | 'DESC:';
const FORM = 'write CREATE METRIC name AS COLUMNS … FROM … JOINS key';
const KEY_FORM = 'write JOINS key, or JOINS key = base_column; a computed key goes in COLUMNS with a name';

export function readClauses(tokens: Tokens): MetricClauses {
  const nameAt = tokens.skip(1, 'or', 'replace') + 1;
  if (!tokens.isWordOrQuoted(nameAt) || tokens.match(nameAt, 'as', 'columns'))
    tokens.expected("the metric's name", nameAt, FORM);
  if (tokens.key(nameAt + 1) === '.')
    tokens.expected('AS', nameAt + 1, 'a collection is given by ADD TO, after FROM and JOINS');
  if (tokens.key(nameAt + 1) !== 'as') tokens.expected('AS', nameAt + 1, FORM);
  if (tokens.key(nameAt + 2) !== 'columns') tokens.expected('COLUMNS', nameAt + 2, FORM);
  const rest = (from: number) => ({ from, to: tokens.length });
  const from = tokens.find(rest(nameAt + 3), (at) => isFrom(tokens, at));
  if (from === tokens.length) tokens.expected('FROM', from, FORM);
  if (from === nameAt + 3) tokens.expected('a column', from);

  const nextClause = (start: number) => tokens.find(rest(start), (at) => clauseAt(tokens, at) !== undefined);
  const source = { from, to: nextClause(from + 1) };
  if (source.to === from + 1) tokens.expected('a table after FROM', source.to);
  refuseSwallowed(tokens, source);
  const bodies = new Map<Clause, Range>();
  for (let at = source.to, clause = clauseAt(tokens, at); clause; clause = clauseAt(tokens, at)) {
    if (bodies.has(clause)) fail(`a metric can have only one ${clause}`, { span: tokens.span(at) });
    const start = clause === 'ADD TO' || tokens.key(at + 1) === ':' ? at + 2 : at + 1;
    at = nextClause(start + 1);
    bodies.set(clause, { from: start, to: at });
  }
  const read = <T>(clause: Clause, reader: (tokens: Tokens, body: Range) => T) => {
    const body = bodies.get(clause);
    return body && reader(tokens, body);
  };
  return {
    name: tokens.name(nameAt),
    columns: { from: nameAt + 3, to: from },
    source,
    keys: read('JOINS', readKeys) ?? [],
    indices: read('INDICES', readIndices) ?? [],
    collection: read('ADD TO', readCollection),
    description: read('DESC:', readDescription),
  };
}

function isFrom(tokens: Tokens, at: number): boolean {
  return tokens.keyword(at) === 'from' && tokens.key(at - 1) !== 'as' && tokens.key(at - 1) !== 'distinct';
}

function clauseAt(tokens: Tokens, at: number): Clause | undefined {
  const key = tokens.keyword(at);
  if (key === 'joins') return ['from', 'join', 'as'].includes(tokens.key(at - 1)) ? undefined : 'JOINS';
  if ((key === 'indices' || key === 'index') && tokens.key(at + 1) === '(') return 'INDICES';
  if (key === 'add' && tokens.key(at + 1) === 'to') return 'ADD TO';
  const next = tokens.kind(at + 1);
  return key === 'desc' && (tokens.key(at + 1) === ':' || next === 'string' || next === 'quoted') ? 'DESC:' : undefined;
}

/** A forgotten `;` would otherwise make the next metric part of this one's SQL. */
function refuseSwallowed(tokens: Tokens, range: Range): void {
  const next = tokens.find(range, (at) => tokens.keyword(at) === 'create');
  if (next < range.to) tokens.expected('";"', next);
}

function expectEnd(tokens: Tokens, at: number, { to }: Range, hint?: string): void {
  if (at >= to) return;
  const near = didYouMean(tokens.written(at), ['JOINS', 'INDICES', 'DESC']);
  const misplaced = ['where', 'group', 'having'].includes(tokens.key(at));
  const advice = misplaced ? 'WHERE, GROUP BY and HAVING go directly after FROM' : (near ?? hint);
  tokens.expected('JOINS, INDICES, ADD TO, DESC: or ";"', at, tokens.key(at) === 'create' ? undefined : advice);
}

function readKeys(tokens: Tokens, body: Range): WrittenKey[] {
  const items = tokens.split(body, (at) => tokens.key(at) === ',' || tokens.keyword(at) === 'and');
  if (items.length === 0) tokens.expected('a key', body.from, KEY_FORM);
  return items.map((item) => {
    if (item.from === item.to || !tokens.isName(item.from)) tokens.expected('a key', item.from, KEY_FORM);
    const end = tokens.nameEnd(item.from);
    const hasPartner = tokens.key(end) === '=';
    if (hasPartner && (end + 1 >= item.to || !tokens.isName(end + 1))) tokens.expected('a column', end + 1, KEY_FORM);
    const last = hasPartner ? tokens.nameEnd(end + 1) : end;
    expectEnd(tokens, last, item, KEY_FORM);
    return { column: { from: item.from, to: end }, name: tokens.name(end - 1), meets: tokens.name(last - 1) };
  });
}

function readIndices(tokens: Tokens, body: Range): Name[][] {
  expectEnd(tokens, tokens.after(body.from), body);
  return readIndexList(tokens, body.from);
}

function readCollection(tokens: Tokens, body: Range): Name {
  const isNamed = tokens.isWordOrQuoted(body.from) || tokens.kind(body.from) === 'string';
  if (!isNamed) tokens.expected("a collection's name", body.from);
  expectEnd(tokens, body.from + 1, body);
  return tokens.name(body.from);
}

function readDescription(tokens: Tokens, body: Range): string {
  const kind = tokens.kind(body.from);
  if (kind !== 'quoted' && kind !== 'string') tokens.expected('a description in quotes', body.from);
  expectEnd(tokens, body.from + 1, body);
  return tokens.identifier(body.from).text;
}
