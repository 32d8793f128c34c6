import { didYouMean, fail, gathering, MappedText, mapped, type Text } from '../../diagnostics/index.js';
import { SET_OPERATORS, words } from '../lexer/keywords.js';
import { type Range, Tokens } from '../lexer/tokens.js';
import { type Name, nameKey } from '../names.js';
import { ambiguityGuards } from '../shorthand/ambiguity.js';
import { Expansion } from '../shorthand/expansion.js';
import { afterDistinct, itemName } from '../statements/select-list.js';
import { aggregatesIn, STANDARD_AGGREGATES } from './aggregates.js';
import { type MetricClauses, readClauses } from './clauses.js';
import type { Metric, MetricColumn } from './metric.js';

interface Column extends MetricColumn {
  /** The select item, without DEFAULT. */
  readonly item: Range;
}

const DEFAULT_COLLECTION = 'personal';
const AFTER_GROUP_BY = words('having window qualify order limit offset fetch');
/** Calls that turn one row into several. */
const SET_RETURNING = words(
  'unnest generate_series generate_subscripts regexp_split_to_table regexp_matches string_to_table',
);

export function parseMetric(written: Tokens): Metric {
  const expansion = new Expansion(written, written.all);
  const guards = ambiguityGuards(expansion, (rendering) =>
    gathering([], () => define(new Tokens(rendering, written.quoting)).query),
  );
  return { ...define(expansion.sites.length === 0 ? written : new Tokens(expansion.text, written.quoting)), guards };
}

function define(tokens: Tokens): Omit<Metric, 'guards'> {
  const clauses = readClauses(tokens);
  const listed = readColumns(tokens, clauses.columns);
  const keys = clauses.keys.map(({ name, meets }) => ({ name, meets }));
  refuseRepeats(listed, 'column');
  refuseRepeats(keys, 'key');
  const keyNames = new Set(keys.map(({ name }) => nameKey(name)));
  const columns = listed.filter(({ name }) => !keyNames.has(nameKey(name)));
  if (columns.length === 0) {
    fail(`the metric "${clauses.name.text}" has no column besides its keys`, {
      span: tokens.span(clauses.columns.from),
    });
  }
  const known = [...listed, ...keys].map(({ name }) => nameKey(name));
  for (const name of clauses.indices.flat()) {
    if (known.includes(nameKey(name))) continue;
    fail(`"${name.text}" is neither a column nor a key of this metric`, {
      span: name.span,
      hint: didYouMean(name.text, known),
    });
  }
  return {
    name: clauses.name.text,
    collection: clauses.collection?.text ?? DEFAULT_COLLECTION,
    description: clauses.description,
    columns: columns.map((column) => ({ name: column.name, default: column.default })),
    keys,
    indices: clauses.indices,
    span: clauses.name.span,
    ...selectOf(tokens, clauses, listed),
  };
}

/** COLUMNS come first, so that the user's `GROUP BY 1` means the first of them. */
function selectOf(tokens: Tokens, clauses: MetricClauses, listed: readonly Column[]) {
  const { source, keys } = clauses;
  const items: Text[] = listed.map(({ item }) => tokens.slice(item));
  const distinct = tokens.source.slice(tokens.start(clauses.columns.from), tokens.start(listed[0]?.item.from ?? 0));
  const positions = keys.map(({ name, column }) => {
    const index = listed.findIndex((candidate) => nameKey(candidate.name) === nameKey(name));
    return index === -1 ? items.push(tokens.slice(column)) : index + 1;
  });
  const find = (test: (key: string, at: number) => boolean) =>
    tokens.find(source, (at) => test(tokens.keyword(at), at));
  const isGrouped = find((key, at) => key === 'group' && tokens.key(at + 1) === 'by') < source.to;
  const aggregates = aggregatesIn(tokens, clauses.columns);
  const groups = !isGrouped && aggregates.length > 0;
  const split = groups && keys.length > 0 ? find((key) => AFTER_GROUP_BY.has(key)) : source.to;
  const lines = [
    mapped`SELECT ${distinct}${MappedText.join(items, ', ')}`,
    tokens.slice({ from: source.from, to: split }),
  ];
  if (groups && keys.length > 0)
    lines.push(MappedText.generated(`GROUP BY ${positions.join(', ')}`, keys[0]?.name.span));
  if (split < source.to) lines.push(tokens.slice({ from: split, to: source.to }));
  const mayMultiply =
    (keys.length === 0 && !aggregates.some((name) => STANDARD_AGGREGATES.has(name))) ||
    find((key) => SET_OPERATORS.has(key)) < source.to ||
    tokens.code.slice(clauses.columns.from, clauses.columns.to).some(({ key }) => mayReturnRows(key));
  return { query: MappedText.join(lines, '\n'), uniqueByKeys: groups && !mayMultiply };
}

function mayReturnRows(key: string): boolean {
  return SET_RETURNING.has(key) || (key.startsWith('json') && !key.endsWith('agg'));
}

function readColumns(tokens: Tokens, range: Range): Column[] {
  const from = afterDistinct(tokens, range.from);
  return tokens.split({ from, to: range.to }).map((written) => {
    const to = tokens.find(written, (at) => tokens.keyword(at) === 'default' && tokens.key(at - 1) !== 'as');
    if (to === written.from) tokens.expected('a column', to);
    if (to === written.to - 1) tokens.expected('a value after DEFAULT', written.to);
    const item = { from: written.from, to };
    const fallback = { from: to + 1, to: written.to };
    const misplacedAlias = tokens.find(fallback, (at) => tokens.keyword(at) === 'as');
    if (misplacedAlias < fallback.to) {
      fail('DEFAULT goes after the name', { span: tokens.span(misplacedAlias), hint: 'write count(*) AS n DEFAULT 0' });
    }
    return { item, name: columnName(tokens, item), default: to < written.to ? tokens.slice(fallback) : undefined };
  });
}

function columnName(tokens: Tokens, item: Range): Name {
  const hint = tokens.key(item.to - 1) === '*' ? 'list the columns' : 'add AS and a name';
  const span = tokens.span(item.from, item.to);
  return itemName(tokens, item) ?? fail('every column of a metric needs a name', { span, hint });
}

function refuseRepeats(named: readonly { readonly name: Name }[], what: string): void {
  const seen = new Set<string>();
  for (const { name } of named) {
    if (seen.has(nameKey(name))) fail(`this metric has the ${what} "${name.text}" twice`, { span: name.span });
    seen.add(nameKey(name));
  }
}
