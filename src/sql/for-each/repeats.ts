import { fail, MappedText, mapped } from '../../diagnostics/index.js';
import { type Range, Tokens } from '../lexer/tokens.js';
import { type Item, substituteItems } from './substitute.js';

const MOST_REPEATS = 10_000;
const DEEPEST_LOOP = 16;
const MOST_EXPANDED_CHARACTERS = 32_000_000;
/** Databases limit the depth of a tree of unions, so long ones are grouped. */
const UNION_GROUP = 100;
const EXAMPLE = "write FOR EACH ('a', 'b') DO …, or FOR EACH name IN ('a', 'b') DO …";

export interface Repeat {
  readonly text: MappedText;
  /** By the lower-case name of each loop's variable. */
  readonly items: ReadonlyMap<string, Item>;
}

interface Loop {
  readonly variable: string;
  readonly items: readonly Range[];
}

/** Whether a loop starts at `at`, as opposed to a trigger's FOR EACH ROW. */
export function isLoop(tokens: Tokens, at: number): boolean {
  return tokens.match(at, 'for', 'each') && (at === 0 || tokens.key(at + 2) === '(' || tokens.key(at + 3) === 'in');
}

/** The index after the last DO of the loops that a statement starts with, or 0. */
export function loopBodyAt(tokens: Tokens): number {
  let at = 0;
  while (tokens.match(at, 'for', 'each')) {
    at = tokens.find({ from: at, to: tokens.length }, (index) => tokens.key(index) === 'do') + 1;
  }
  return at;
}

/** The body of the loops that start at `start`, once for each combination of their items. */
export function repeatsOf(tokens: Tokens, start: number): Repeat[] {
  const { quoting } = tokens;
  const { loops, bodyAt } = readLoops(tokens, start);
  const span = tokens.span(start, start + 2);
  const count = loops.reduce((product, { items }) => product * items.length, 1);
  if (count > MOST_REPEATS) {
    const hint = 'put the items in a table and join it';
    fail(`FOR EACH would repeat its body ${count} times; the limit is ${MOST_REPEATS}`, { span, hint });
  }
  let room = MOST_EXPANDED_CHARACTERS;
  const spend = (characters: number) => {
    room -= characters;
    if (room < 0) fail(`FOR EACH expands to more than the limit of ${MOST_EXPANDED_CHARACTERS} characters`, { span });
  };

  let bindings: ReadonlyMap<string, Item>[] = [new Map()];
  for (const { variable, items } of loops) {
    const lexed = items.map((item) => new Tokens(tokens.slice(item), quoting));
    bindings = bindings.flatMap((outer) =>
      lexed.map((item) =>
        new Map(outer).set(variable, itemOf(new Tokens(substituteItems(item, outer, spend), quoting))),
      ),
    );
  }
  const body = new Tokens(tokens.source.slice(tokens.end(bodyAt - 1), tokens.end(tokens.length - 1)).trim(), quoting);
  return bindings.map((items) => ({ items, text: substituteItems(body, items, spend) }));
}

/** The rows of all the queries. Each keeps its own WITH, ORDER BY and LIMIT. */
export function unionOf(queries: readonly MappedText[], startsWithWith: boolean): MappedText {
  const [only, second] = queries;
  if (only && !second) return only;
  let operands = queries.map((query) =>
    startsWithWith ? mapped`SELECT * FROM (${query}) AS repeated` : mapped`(${query})`,
  );
  const union = (parts: readonly MappedText[]) => MappedText.join(parts, '\nUNION ALL\n');
  if (operands.length > UNION_GROUP) {
    const all = operands;
    operands = Array.from({ length: Math.ceil(all.length / UNION_GROUP) }, (_, group) => {
      return mapped`(${union(all.slice(group * UNION_GROUP, (group + 1) * UNION_GROUP))})`;
    });
  }
  return union(operands);
}

function readLoops(tokens: Tokens, start: number): { loops: Loop[]; bodyAt: number } {
  const loops: Loop[] = [];
  let at = start;
  while (tokens.match(at, 'for', 'each')) {
    const span = tokens.span(at, at + 2);
    if (loops.length === DEEPEST_LOOP) fail(`FOR EACH is nested deeper than the limit of ${DEEPEST_LOOP}`, { span });
    const named = tokens.kind(at + 2) === 'word' && tokens.key(at + 3) === 'in';
    const variable = named ? tokens.key(at + 2) : 'each';
    if (loops.some((outer) => outer.variable === variable)) {
      const hint = 'give each loop its own name: FOR EACH y IN (2023, 2024) DO … <y>';
      fail(`two nested loops both use <${variable}>`, { span, hint });
    }
    const opener = named ? at + 4 : at + 2;
    if (tokens.key(opener) !== '(') tokens.expected('a list of items in parentheses', opener, EXAMPLE);
    const items = tokens.split(tokens.inside(opener));
    if (items.length === 0) fail('FOR EACH needs at least one item', { span: tokens.span(opener, opener + 2) });
    for (const { from, to } of items) if (from === to) tokens.expected('an item', from);
    at = tokens.after(opener);
    if (tokens.key(at) !== 'do') tokens.expected('DO', at, EXAMPLE);
    loops.push({ variable, items });
    at++;
  }
  if (at >= tokens.length) tokens.expected('a statement after DO', at);
  return { loops, bodyAt: at };
}

/** An item's text is that of its string or quoted name, typed as in `DATE '…'` or not, or else what is written. */
function itemOf(tokens: Tokens): Item {
  const sql = tokens.source;
  const isTyped = tokens.length === 2 && tokens.kind(0) === 'word' && tokens.kind(1) === 'string';
  return { sql, text: tokens.length === 1 || isTyped ? tokens.identifier(tokens.length - 1).text : sql.text };
}
