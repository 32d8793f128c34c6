import type { Names } from '../../index.js';
import { type Quoting, quoteName, tokenize } from '../../sql/index.js';

const KEYWORDS = `add all alter analyze and as asc begin between by case cast chain coalesce columns commit copy count
  create cross default delete desc describe distinct do drop each else end except exists explain false filter for from
  full group having ilike in index inner insert intersect interval into is join joins left like limit metric not null
  offset on or order outer over partition qualify recursive replace returning right rollback select set show summarize
  table temporary then to true union update using values view when where window with`.split(/\s+/);
const BEFORE_TABLE = ['from', 'join', 'into', 'update', 'table', 'to', 'describe', 'summarize'];

/**
 * The ways to finish the word at the end of `before`, and that word. `entry` is the whole statement so far, whose
 * tables' columns are offered.
 */
export function complete(
  before: string,
  entry: string,
  { tables, metrics }: Names,
  quoting: Quoting,
): [string[], string] {
  const tokens = tokenize(before, quoting);
  const last = tokens.at(-1);
  if (last?.unclosed && last.kind !== 'quoted') return [[], ''];
  const isTyping = last !== undefined && last.end === before.length && (last.kind === 'word' || last.unclosed);
  const word = isTyping ? before.slice(tokens.pop()?.start) : '';
  const keys = tokens.map(({ key }) => key);
  const qualifier = keys.at(-1) === '.' ? tokens.at(-2) : undefined;
  const words = tokenize(entry, quoting).map(({ start, end }) => bare(entry.slice(start, end)));
  const named = (name: string | undefined) => tables.filter((table) => table.name.toLowerCase() === name);

  let candidates: string[];
  if (qualifier !== undefined) {
    const owner = bare(before.slice(qualifier.start, qualifier.end));
    const aliased = words.flatMap((one, at) =>
      one === owner ? named(words[at - (words[at - 1] === 'as' ? 2 : 1)]) : [],
    );
    candidates = [
      ...[...aliased, ...named(owner)].flatMap(({ columns }) => columns),
      ...tables.filter(({ schema }) => schema?.toLowerCase() === owner).map(({ name }) => name),
      ...metrics.filter(({ collection }) => collection.toLowerCase() === owner).map(({ name }) => name),
    ].map(quoteName);
  } else if (expectsMetric(keys)) candidates = metrics.map(({ name }) => quoteName(name));
  else {
    candidates = tables.map(({ schema, name }) => (schema === undefined ? quoteName(name) : `${quoteName(schema)}.`));
    if (!BEFORE_TABLE.includes(keys.at(-1) ?? '') && !/^\s*\\d\s/.test(before)) {
      const mentioned = new Set(words);
      const inUse = tables.filter(({ name }) => mentioned.has(name.toLowerCase()));
      const columns = (inUse.length > 0 ? inUse : tables).flatMap((table) => table.columns.map(quoteName));
      const keywords = /^[A-Z]+$/.test(word) ? KEYWORDS.map((keyword) => keyword.toUpperCase()) : KEYWORDS;
      candidates = [...columns, ...candidates, ...(last?.unclosed ? [] : keywords)];
    }
  }
  const prefix = word.replace(/^["`]/, '').toLowerCase();
  const matching = candidates.filter((one) => one.replace(/^"/, '').toLowerCase().startsWith(prefix));
  return [[...new Set(matching)].sort(), word];
}

function expectsMetric(keys: readonly string[]): boolean {
  const last = keys.at(-1);
  if (last === 'chain' || (last === 'metric' && keys.at(-2) === 'add')) return true;
  return last === ',' && keys.lastIndexOf('chain') > keys.lastIndexOf('to');
}

function bare(name: string): string {
  return name.replace(/^["`]|["`]$/g, '').toLowerCase();
}
