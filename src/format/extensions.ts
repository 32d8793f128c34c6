import { words } from '../sql/index.js';
import type { Piece } from './pieces.js';

const STEPS = words('c s a min max d left cast as in nin lk nlk lk_any nlk_any nlk_all bt m t v');
const NOT_CODE = new Set<Piece['kind']>(['comment', 'tag']);

/** Joins the pieces of each extension into one, which then passes for plain SQL or for a comment. */
export function joinExtensions(pieces: readonly Piece[]): Piece[] {
  const joined: Piece[] = [];
  let start = 0;
  pieces.forEach(({ key }, at) => {
    if (key !== ';' && at < pieces.length - 1) return;
    for (const piece of inStatement(pieces.slice(start, at + 1))) joined.push(piece);
    start = at + 1;
  });
  return joined;
}

function inStatement(pieces: readonly Piece[]): Piece[] {
  const code = pieces.filter(({ kind }) => !NOT_CODE.has(kind)).map(({ key }) => key);
  if (isAboutMetrics(code)) {
    const first = pieces.findIndex(({ kind }) => !NOT_CODE.has(kind));
    const end = pieces.findLastIndex(({ kind, key }) => !NOT_CODE.has(kind) && key !== ';') + 1;
    return [...pieces.slice(0, first), join(pieces, first, end, 'kept'), ...pieces.slice(end)];
  }
  const hasLoop = code.some((key, at) => key === 'for' && code[at + 1] === 'each') && code.includes('do');
  const variables = new Set(hasLoop ? ['each', ...code.filter((key, at) => key && code[at - 1] === 'each')] : []);
  const result: Piece[] = [];
  for (let at = 0, piece = pieces[0]; piece; piece = pieces[at]) {
    const header = hasLoop && piece.key === 'for' && pieces[at + 1]?.key === 'each' ? endOfHeader(pieces, at) : at;
    const isVariable =
      piece.key === '<' && variables.has(touchingKey(pieces, at + 1)) && touchingKey(pieces, at + 2).startsWith('>');
    const steps = endOfSteps(pieces, at);
    const before = result.at(-1);
    if (header > at) result.push(join(pieces, at, header, 'kept'));
    else if (isVariable) result.push(join(pieces, at, at + 3, 'value'));
    else if (steps === at || !before) result.push(join(pieces, at, Math.max(steps, at + 1), piece.kind, piece.key));
    else result[result.length - 1] = { ...before, text: before.text + join(pieces, at, steps, 'kept').text };
    at = Math.max(header, steps, at + (isVariable ? 3 : 1));
  }
  return result;
}

function isAboutMetrics(code: readonly string[]): boolean {
  const query = code.includes('select') ? code.indexOf('select') : code.length;
  return code.slice(0, query).some((key, at) => {
    const opens = at === 0 || code[at - 1] === 'do' || code[at - 1] === 'as';
    return opens && (key === 'chain' || ((key === 'add' || key === 'create') && code[at + 1] === 'metric'));
  });
}

function endOfHeader(pieces: readonly Piece[], start: number): number {
  for (let at = start; at < pieces.length; at++) {
    if (pieces[at]?.key === '(') at = endOfParentheses(pieces, at) - 1;
    else if (pieces[at]?.key === 'do') return at + 1;
  }
  return start;
}

/** Past `/step+step(…)`, if that starts here. A division that looks the same stays as it is written too. */
function endOfSteps(pieces: readonly Piece[], start: number): number {
  let at = start;
  while (touchingKey(pieces, at) === (at === start ? '/' : '+') && STEPS.has(touchingKey(pieces, at + 1))) {
    at += 2;
    if (pieces[at]?.key === '(') at = endOfParentheses(pieces, at);
  }
  return at;
}

function endOfParentheses(pieces: readonly Piece[], open: number): number {
  let depth = 0;
  for (let at = open; at < pieces.length; at++) {
    depth += pieces[at]?.key === '(' ? 1 : pieces[at]?.key === ')' ? -1 : 0;
    if (depth === 0) return at + 1;
  }
  return pieces.length;
}

/** The key of a piece that follows the one before it with no space. */
function touchingKey(pieces: readonly Piece[], at: number): string {
  return pieces[at]?.gap === '' ? (pieces[at]?.key ?? '') : '';
}

function join(pieces: readonly Piece[], from: number, to: number, kind: Piece['kind'], key = ''): Piece {
  const text = pieces.slice(from, to).map(({ gap, text }, at) => (at === 0 ? text : gap + text));
  return { kind, key, gap: pieces[from]?.gap ?? '', text: text.join('') };
}
