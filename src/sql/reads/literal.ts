import { unquote } from '../lexer/strings.js';
import type { Range, Tokens } from '../lexer/tokens.js';
import type { CallArgument, Literal } from './query-reads.js';

/** Deeper lists and records count as not literal. */
const DEEPEST_LITERAL = 32;
const CONSTANTS: ReadonlyMap<string, Literal> = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);

/** The arguments between the parenthesis at `opener` and its partner. */
export function callArguments(tokens: Tokens, opener: number): CallArgument[] {
  return tokens.split(tokens.inside(opener)).map(({ from, to }) => {
    const place = { start: tokens.start(from), end: tokens.end(to - 1) };
    const named = tokens.isWordOrQuoted(from) && ['=', ':=', '=>'].includes(tokens.key(from + 1));
    if (!named) return { value: literalOf(tokens, { from, to }, 0), ...place };
    const name = tokens.identifier(from).text.toLowerCase();
    return { name, value: literalOf(tokens, { from: from + 2, to }, 0), ...place };
  });
}

function literalOf(tokens: Tokens, { from, to }: Range, depth: number): Literal | undefined {
  const key = tokens.key(from);
  if (to - from === 1) {
    if (tokens.kind(from) === 'string') return unquote(tokens.written(from));
    return tokens.kind(from) === 'number' ? numberOf(tokens.written(from)) : CONSTANTS.get(key);
  }
  if (to - from === 2) {
    if (tokens.kind(from + 1) === 'number' && (key === '-' || key === '+')) {
      return numberOf(key + tokens.written(from + 1));
    }
    if (tokens.kind(from + 1) === 'string' && (key === 'date' || key === 'timestamp')) {
      return unquote(tokens.written(from + 1));
    }
  }
  const opener = tokens.skip(from, 'array');
  if (depth >= DEEPEST_LITERAL || to - from < 2 || tokens.partner(opener) !== to - 1) return undefined;
  const items = tokens.split(tokens.inside(opener));
  if (key === '{') return recordOf(tokens, items, depth);
  const values = items.map((item) => literalOf(tokens, item, depth + 1));
  if (key === '(' && values.length === 1 && tokens.key(to - 2) !== ',') return values[0];
  return values.every((value) => value !== undefined) ? values : undefined;
}

function recordOf(tokens: Tokens, items: readonly Range[], depth: number): Literal | undefined {
  const entries: [string, Literal][] = [];
  for (const { from, to } of items) {
    const value = tokens.key(from + 1) === ':' ? literalOf(tokens, { from: from + 2, to }, depth + 1) : undefined;
    if (value === undefined) return undefined;
    entries.push([tokens.identifier(from).text, value]);
  }
  return Object.fromEntries(entries);
}

function numberOf(written: string): number | bigint {
  const digits = written.replaceAll('_', '').toLowerCase();
  const whole = !digits.includes('.') && !digits.includes('e');
  return whole && !Number.isSafeInteger(Number(digits)) ? BigInt(digits) : Number(digits);
}
