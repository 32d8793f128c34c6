import { fail, messageOf } from '../../../diagnostics/index.js';

export const FLAGS = { IGNORECASE: 2, MULTILINE: 8, DOTALL: 16, UNICODE: 32, VERBOSE: 64, ASCII: 256 } as const;
const FLAG_LETTERS: Readonly<Record<string, number>> = { i: 2, m: 8, s: 16, u: 32, x: 64, a: 256 };

const WORD = String.raw`\p{L}\p{N}_`;
const BOUNDARY = `(?:(?<=[${WORD}])(?![${WORD}])|(?<![${WORD}])(?=[${WORD}]))`;
const UNICODE_ESCAPES: Readonly<Record<string, string>> = {
  w: `[${WORD}]`,
  W: `[^${WORD}]`,
  d: '\\p{Nd}',
  D: '\\P{Nd}',
  b: BOUNDARY,
  B: `(?!${BOUNDARY})`,
};
const ANCHORS: Readonly<Record<string, string>> = { A: '(?<![^])', Z: '(?![^])' };
/** An escape, a class, the opening of a named group, a reference to one, a comment, a count, or one character. */
const PIECE = /\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|\(\?P<|\(\?P=\w+\)|\(\?#[^)]*\)|\{\d*,?\d*\}|./gsu;

/** A Python regular expression as a JavaScript one, with the flags `dgu`. */
export function translatePattern(written: string, givenFlags: number): RegExp {
  const [, letters = '', pattern = ''] = /^((?:\(\?[aimsux]+\))*)(.*)$/s.exec(written) ?? [];
  const flags = [...letters].reduce((all, letter) => all | (FLAG_LETTERS[letter] ?? 0), givenFlags);
  let inComment = false;
  const source = pattern.replace(PIECE, (piece) => {
    if (!(flags & FLAGS.VERBOSE)) return translatePiece(piece, flags);
    inComment = inComment ? !piece.includes('\n') : piece === '#';
    return inComment || /^\s$/.test(piece) ? '' : translatePiece(piece, flags);
  });
  try {
    return new RegExp(source, flags & FLAGS.IGNORECASE ? 'dgui' : 'dgu');
  } catch (thrown) {
    const cause = messageOf(thrown).split(': ').at(-1)?.toLowerCase();
    return fail(`the regular expression '${written}' is wrong or not supported: ${cause}`);
  }
}

function translatePiece(piece: string, flags: number): string {
  const isAscii = Boolean(flags & FLAGS.ASCII);
  if (piece.startsWith('\\')) {
    const letter = piece.slice(1);
    return ANCHORS[letter] ?? (isAscii ? undefined : UNICODE_ESCAPES[letter]) ?? escapeOf(letter);
  }
  if (piece.length > 1 && piece.startsWith('[')) return translateClass(piece, isAscii);
  if (piece === '(?P<') return '(?<';
  if (piece.startsWith('(?P=')) return `\\k<${piece.slice(4, -1)}>`;
  if (piece.startsWith('(?#')) return '';
  if (piece === '{}') return '\\{\\}';
  if (piece.startsWith('{,')) return `{0${piece.slice(1)}`;
  if (piece === '.') return flags & FLAGS.DOTALL ? '[^]' : '[^\\n]';
  if (piece === '^') return flags & FLAGS.MULTILINE ? '(?<![^\\n])' : '^';
  if (piece === '$') return flags & FLAGS.MULTILINE ? '(?![^\\n])' : '(?=\\n?$)';
  return '{}]'.includes(piece) ? `\\${piece}` : piece;
}

function translateClass(piece: string, isAscii: boolean): string {
  const [, opening = '', body = ''] = /^(\[\^?)(.*)\]$/s.exec(piece) ?? [];
  const inner = body.replace(/\\(.)|\]/gsu, (_, letter: string | undefined = ']') => {
    if (isAscii || !'wdD'.includes(letter)) return escapeOf(letter);
    return letter === 'w' ? WORD : (UNICODE_ESCAPES[letter] ?? '');
  });
  return `${opening}${inner}]`;
}

/** With the `u` flag, punctuation cannot be escaped at will. */
function escapeOf(character: string): string {
  return /[a-z\d]/i.test(character) ? `\\${character}` : `\\u{${character.codePointAt(0)?.toString(16)}}`;
}
