import { fail } from '../diagnostics/index.js';
import { type Quoting, type TokenKind, tokenize } from '../sql/index.js';

/** A stretch of a file that formatting never looks into. Only the white space between pieces may change. */
export interface Piece {
  /** `value` is a `{{ … }}`, `tag` is any other template syntax, and `kept` is SQL that stays as it is written. */
  readonly kind: TokenKind | 'value' | 'tag' | 'kept';
  readonly text: string;
  /** A word in lower case, or a symbol. */
  readonly key: string;
  /** The white space before it. */
  readonly gap: string;
  /** It is one of several that touch each other and a template tag. */
  readonly nearTemplate?: boolean;
}

interface Tag {
  readonly start: number;
  readonly end: number;
  /** The first word of a `{% … %}`. */
  readonly name: string;
}

/** What these blocks hold may be used as a string, so its white space counts. */
const CAPTURING = new Set(['raw', 'set', 'call', 'filter', 'macro', 'docs', 'test']);
const INSIDE_TAG = /"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|%\}|[{}]/gs;

/** Cuts a file into SQL tokens and template tags. A tag inside a string or comment is part of that. */
export function piecesOf(text: string, quoting: Quoting): Piece[] {
  const tags = findTags(text);
  // With each tag blanked out, the SQL lexer finds strings and comments as they will be once it is rendered.
  const blanked = tags.map(({ start, end }, at) => text.slice(tags[at - 1]?.end ?? 0, start) + ' '.repeat(end - start));
  const tokens = tokenize(blanked.join('') + text.slice(tags.at(-1)?.end ?? 0), quoting);
  const pieces: Piece[] = [];
  let done = 0;
  let next = 0;
  const add = (kind: Piece['kind'], start: number, end: number, key = '') => {
    pieces.push({ kind, key, text: text.slice(start, end), gap: text.slice(done, start) });
    done = end;
  };
  const tagsBefore = (offset: number) => {
    const first = next;
    while ((tags[next]?.start ?? offset) < offset) next++;
    return tags.slice(first, next);
  };
  for (const token of [...tokens, undefined]) {
    for (const { start, end } of tagsBefore(token?.start ?? text.length)) {
      const isValue = text[start + 1] === '{' && !/^\{\{[-+]?\s*config\s*\(/.test(text.slice(start, end));
      add(isValue ? 'value' : 'tag', start, end);
    }
    if (!token) break;
    if (token.unclosed) fail('a string, quoted name or comment in it is never closed');
    if (!isBalanced(tagsBefore(token.end))) fail('a template block in it starts or ends inside a string or comment');
    add(token.kind, token.start, token.end, token.key);
  }
  pieces.forEach((piece, at) => {
    const following = pieces[at + 1]?.text ?? '';
    if (isLineComment(piece) && (/-[%}#]\}\s*$/.test(piece.text) || /^\{[{%#]-/.test(following)))
      fail('a template tag in it removes the line break that ends a comment');
  });
  return pieces;
}

export function isLineComment({ kind, text }: Piece): boolean {
  return kind === 'comment' && text.startsWith('--');
}

function findTags(text: string): Tag[] {
  const tags: Tag[] = [];
  const opening = /\{[{%#]/g;
  let capture: { start: number; name: string; depth: number } | undefined;
  for (let found = opening.exec(text); found; found = opening.exec(text)) {
    const start = found.index;
    const name = /^\{%[-+]?\s*(\w+)/.exec(text.slice(start, start + 200))?.[1] ?? '';
    if (capture?.name === 'raw' && name !== 'endraw') continue;
    const end = tagEnd(text, start);
    opening.lastIndex = end;
    const opens = CAPTURING.has(name) && !(name === 'set' && /^[^|]*=/.test(text.slice(start, end)));
    if (!capture && opens) capture = { start, name, depth: 0 };
    if (!capture) tags.push({ start, end, name });
    else if (opens && name === capture.name) capture.depth++;
    else if (name === `end${capture.name}` && --capture.depth === 0) {
      tags.push({ start: capture.start, end, name: capture.name });
      capture = undefined;
    }
  }
  return capture ? fail(`a "${capture.name}" block in it is never closed`) : tags;
}

function tagEnd(text: string, start: number): number {
  const opener = text[start + 1];
  if (opener === '#' && text.includes('#}', start + 2)) return text.indexOf('#}', start + 2) + 2;
  const inside = new RegExp(INSIDE_TAG);
  inside.lastIndex = start + 2;
  let depth = 0;
  for (let found = opener === '#' ? null : inside.exec(text); found; found = inside.exec(text)) {
    if (depth === 0 && text.startsWith(opener === '%' ? '%}' : '}}', found.index)) return found.index + 2;
    depth += found[0] === '{' ? 1 : found[0] === '}' ? -1 : 0;
  }
  return fail('a template tag in it is never closed');
}

/** Whether every branch through these tags stays among them. */
function isBalanced(tags: readonly Tag[]): boolean {
  let depth = 0;
  for (const { name } of tags) {
    if (name === 'if' || name === 'for') depth++;
    else if (depth === 0 && ['elif', 'else', 'endif', 'endfor', 'break', 'continue'].includes(name)) return false;
    else if (name === 'endif' || name === 'endfor') depth--;
  }
  return depth === 0;
}
