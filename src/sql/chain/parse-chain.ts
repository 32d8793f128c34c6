import { didYouMean, fail, type MappedText, type Span } from '../../diagnostics/index.js';
import type { Quoting } from '../lexer/lexer.js';
import { type Range, Tokens } from '../lexer/tokens.js';
import type { Name } from '../names.js';
import { qualifierEdits } from '../redirect.js';
import { Expansion } from '../shorthand/expansion.js';
import { readIndexList } from '../statements/index-list.js';
import type { Chain } from './chain.js';

/** ADD METRIC or CHAIN cut into its parts, after shorthands. */
export interface ChainSyntax {
  readonly tokens: Tokens;
  readonly metrics: readonly WrittenMetric[];
  readonly base: Base;
  readonly conditions: readonly Range[];
  readonly indexes: readonly (readonly Name[])[] | undefined;
}

export interface WrittenMetric {
  readonly parts: readonly string[];
  readonly span: Span | undefined;
  readonly alias: Name;
  readonly hasAlias: boolean;
}

export interface Base {
  /** The table or subquery, without its alias. */
  readonly sql: MappedText;
  readonly alias: Name;
  /** The names after the alias, with their parentheses. */
  readonly columns: MappedText | undefined;
  /** The table's name, or else the alias. */
  readonly name: string;
}

const MOST_METRICS = 500;
const FORM =
  'write ADD METRIC spend TO customers, or CHAIN spend s, region r TO customers c JOINS s.customer_id = c.id';

export function isChain(tokens: Tokens, at: number): boolean {
  return tokens.key(at) === 'chain' || tokens.key(at) === 'add';
}

export function parseChain(tokens: Tokens, range: Range): Chain {
  const expansion = new Expansion(tokens, range);
  const { metrics, base } = readChain(expansion.text, tokens.quoting);
  const form = tokens.key(range.from) === 'add' ? 'add_metric' : 'chain';
  const defaultName = form === 'chain' ? `chain_${base.name}` : `add_${metrics[0]?.parts.at(-1)}`;
  return { form, defaultName, span: tokens.span(range.from), expansion };
}

export function readChain(text: MappedText, quoting: Quoting): ChainSyntax {
  const tokens = new Tokens(text, quoting);
  const isAdd = tokens.key(0) === 'add';
  if (isAdd && tokens.key(1) !== 'metric') tokens.expected('METRIC', 1, FORM);
  const metrics: WrittenMetric[] = [];
  let at = isAdd ? 1 : 0;
  do {
    if (isAdd && metrics.length > 0) tokens.expected('TO', at, 'ADD METRIC takes one metric; CHAIN takes several');
    if (metrics.length === MOST_METRICS)
      fail(`a chain has more metrics than the limit of ${MOST_METRICS}`, { span: tokens.span(at) });
    at = readMetric(tokens, at + 1, metrics);
  } while (tokens.key(at) === ',');
  if (tokens.key(at) !== 'to') tokens.expected('TO', at, FORM);

  const { base, end } = readBase(tokens, at + 1);
  // The base goes by its alias, so `schema.table.column` would not find it.
  const table = tokens.isName(at + 1) ? tokens.names(at + 1) : [];
  const edits =
    table.length > 1 ? qualifierEdits(tokens, [table]).filter(({ start }) => start >= tokens.start(end)) : [];
  if (edits.length > 0) return readChain(text.edit(edits), quoting);
  const indexAt = tokens.find({ from: end, to: tokens.length }, (index) => isIndexClause(tokens, index));
  const hasJoins = tokens.key(end) === 'joins';
  if (!hasJoins && end < indexAt) refuseTail(tokens, end);
  const conditions = hasJoins ? splitConditions(tokens, { from: end + 1, to: indexAt }) : [];
  if (indexAt === tokens.length) return { tokens, metrics, base, conditions, indexes: undefined };
  if (tokens.after(indexAt + 1) < tokens.length) tokens.expected('";"', tokens.after(indexAt + 1), 'INDEX comes last');
  return { tokens, metrics, base, conditions, indexes: readIndexList(tokens, indexAt + 1) };
}

function readMetric(tokens: Tokens, at: number, metrics: WrittenMetric[]): number {
  if (!tokens.isWordOrQuoted(at) || tokens.key(at) === 'to') tokens.expected('a metric', at, FORM);
  const nameEnd = tokens.nameEnd(at);
  const aliasAt = tokens.skip(nameEnd, 'as');
  const hasAlias = tokens.isName(aliasAt);
  if (aliasAt > nameEnd && !hasAlias) tokens.expected('an alias', aliasAt);
  const parts = tokens.names(at).map(({ text }) => text);
  metrics.push({
    parts,
    span: tokens.span(at, nameEnd),
    alias: tokens.name(hasAlias ? aliasAt : nameEnd - 1),
    hasAlias,
  });
  return hasAlias ? aliasAt + 1 : nameEnd;
}

function readBase(tokens: Tokens, start: number): { base: Base; end: number } {
  const isNamed = tokens.isName(start);
  if (!isNamed && tokens.key(start) !== '(' && tokens.kind(start) !== 'string') {
    tokens.expected('a table or a subquery in parentheses', start, FORM);
  }
  const nameEnd = isNamed ? tokens.nameEnd(start) : start;
  const tableEnd = isNamed && tokens.key(nameEnd) !== '(' ? nameEnd : tokens.after(nameEnd);
  const aliasAt = tokens.skip(tableEnd, 'as');
  const hasAlias = tokens.isName(aliasAt) && tokens.key(aliasAt) !== 'joins' && !isIndexClause(tokens, aliasAt);
  if (aliasAt > tableEnd && !hasAlias) tokens.expected('an alias', aliasAt);
  const own = isNamed ? tokens.name(nameEnd - 1) : { text: 'base', quoted: false, span: tokens.span(start) };
  const alias = hasAlias ? tokens.name(aliasAt) : own;
  const hasColumns = hasAlias && tokens.key(aliasAt + 1) === '(';
  const end = hasColumns ? tokens.after(aliasAt + 1) : hasAlias ? aliasAt + 1 : tableEnd;
  const columns = hasColumns ? tokens.slice({ from: aliasAt + 1, to: end }) : undefined;
  const name = tableEnd === nameEnd ? own.text : alias.text;
  return { base: { sql: tokens.slice({ from: start, to: tableEnd }), alias, columns, name }, end };
}

function isIndexClause(tokens: Tokens, at: number): boolean {
  return (tokens.keyword(at) === 'index' || tokens.keyword(at) === 'indices') && tokens.key(at + 1) === '(';
}

function refuseTail(tokens: Tokens, at: number): never {
  const near = didYouMean(tokens.written(at), ['JOINS', 'INDEX']);
  const filter = 'to filter or join the base, make it a subquery: TO (SELECT …) b';
  return tokens.expected(
    'JOINS, INDEX or ";"',
    at,
    tokens.key(at) === 'on' ? 'did you mean "JOINS"?' : (near ?? filter),
  );
}

/** At commas, and at each AND that belongs to no BETWEEN or CASE. Beside an OR an AND keeps its SQL meaning. */
function splitConditions(tokens: Tokens, range: Range): Range[] {
  if (range.from >= range.to) tokens.expected('a condition after JOINS', range.from);
  return tokens.split(range).flatMap((item) => {
    const parts: Range[] = [];
    let from = item.from;
    let cases = 0;
    let betweens = 0;
    let hasOr = false;
    for (let at = item.from; at < item.to; at = tokens.after(at)) {
      const key = tokens.keyword(at);
      if (key === 'case') cases++;
      else if (key === 'end') cases--;
      else if (cases > 0) continue;
      else if (
        ['where', 'order', 'limit', 'select', 'create', 'chain'].includes(key) &&
        at > from &&
        tokens.kind(at - 1) !== 'symbol'
      )
        refuseTail(tokens, at);
      else if (key === 'or') hasOr = true;
      else if (key === 'between') betweens++;
      else if (key === 'and' && betweens > 0) betweens--;
      else if (key === 'and') {
        parts.push({ from, to: at });
        from = at + 1;
      }
    }
    parts.push({ from, to: item.to });
    for (const part of parts) if (part.from === part.to) tokens.expected('a condition', part.from);
    return hasOr ? [item] : parts;
  });
}
