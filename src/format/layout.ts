import { duckdb, formatDialect, postgresql } from 'sql-formatter';
import { fail } from '../diagnostics/index.js';
import { type Quoting, words } from '../sql/index.js';
import { joinExtensions } from './extensions.js';
import { isLineComment, type Piece, piecesOf } from './pieces.js';
import { gapBetween, markTemplateRuns, mustTouch } from './spacing.js';

const MOST_PIECES = 50_000;
const DEEPEST_NESTING = 100;
const WIDEST_MASK = 120;
const BEFORE_LIST = words(
  'as in over filter values exists from join using all distinct union except intersect set limit qualify',
);
const BEFORE_VALUE = words('select where and or not when then else between by on having default');

/**
 * Formats a file's text, or throws with the reason why not. sql-formatter sees only a plain stand-in for the file, and
 * only its white space is taken, so every token, comment and tag stays exactly as written.
 */
export function formatSql(
  text: string,
  { extensions, quoting }: { readonly extensions: boolean; readonly quoting: Quoting },
): string {
  let current = text;
  // A comment that moved to another line can change the next layout.
  for (let pass = 0; pass < 4; pass++) {
    const next = layOut(current, extensions, quoting);
    if (next === current) return current;
    current = next;
  }
  return fail('its layout does not settle');
}

function layOut(text: string, extensions: boolean, quoting: Quoting): string {
  const plain = piecesOf(text, quoting);
  checkSize(plain);
  const pieces = extensions ? markTemplateRuns(joinExtensions(plain)) : plain;
  const proposals = proposedGaps(pieces);
  let indent = '';
  let startsLine = false;
  const gaps = pieces.map((piece, at) => {
    const left = pieces[at - 1];
    // A comma that a comment or tag has pushed to a line of its own leads the next item instead.
    const proposal =
      left?.key === ',' && startsLine
        ? ' '
        : piece.key === ',' || hasSign(pieces, at) || isApplied(left, piece)
          ? ''
          : (proposals[at] ?? '');
    const gap = left ? gapBetween(left, piece, proposal, indent) : '';
    startsLine = gap.includes('\n');
    indent = indentOf(gap) ?? indent;
    return gap;
  });
  alignNotes(pieces, gaps);
  const result = pieces.map(({ text }, at) => gaps[at] + text).join('') + (pieces.length > 0 ? '\n' : '');
  const again = piecesOf(result, quoting);
  if (again.length !== plain.length || again.some((piece, at) => piece.text !== plain[at]?.text))
    fail('the new layout would change its tokens');
  return result;
}

/** Whether a minus that touches this piece is its sign, and no subtraction. */
function hasSign(pieces: readonly Piece[], at: number): boolean {
  const before = pieces[at - 2];
  const startsValue = before?.kind === 'symbol' ? !')]}'.includes(before.key) : BEFORE_VALUE.has(before?.key ?? '');
  return pieces[at - 1]?.key === '-' && pieces[at]?.gap === '' && startsValue;
}

/** A call or subscript. sql-formatter would part a function that it does not know from its arguments. */
function isApplied(left: Piece | undefined, { key, gap }: Piece): boolean {
  if (!left || gap !== '' || (key !== '(' && key !== '[')) return false;
  if (left.kind === 'symbol') return key === '[' && (left.key === ']' || left.key === ')');
  return !BEFORE_VALUE.has(left.key) && !BEFORE_LIST.has(left.key) && left.kind !== 'kept';
}

/** A comment or tag on a line of its own is indented like what follows it, and a block's later tags like its first. */
function alignNotes(pieces: readonly Piece[], gaps: string[]): void {
  const indentTo = (at: number, indent: string | undefined) => {
    const gap = gaps[at] ?? '';
    if (indent !== undefined && gap.includes('\n')) gaps[at] = gap.slice(0, gap.lastIndexOf('\n') + 1) + indent;
  };
  for (let at = pieces.length - 2; at >= 0; at--) {
    const isNote = pieces[at]?.kind === 'comment' || pieces[at]?.kind === 'tag';
    if (isNote && pieces[at + 1]?.key !== ')') indentTo(at, indentOf(gaps[at + 1] ?? ''));
  }
  const open: string[] = [];
  let indent = '';
  pieces.forEach(({ kind, text }, at) => {
    const name = kind === 'tag' ? (/^\{%[-+]?\s*(\w+)/.exec(text)?.[1] ?? '') : '';
    if (name === 'else' || name === 'elif') indentTo(at, open.at(-1));
    if (['endif', 'endfor', 'endsnapshot'].includes(name)) indentTo(at, open.pop());
    indent = indentOf(gaps[at] ?? '') ?? indent;
    if (['if', 'for', 'snapshot'].includes(name)) open.push(indent);
  });
}

function indentOf(gap: string): string | undefined {
  return gap.includes('\n') ? gap.slice(gap.lastIndexOf('\n') + 1) : undefined;
}

/** The white space that sql-formatter puts before each piece. */
function proposedGaps(pieces: readonly Piece[]): string[] {
  const masks = pieces.map((_, at) => maskOf(pieces, at));
  const standIn = masks.map((mask, at) => {
    const gap = pieces[at]?.gap ?? '';
    const isNote = mask.startsWith('--') || mask.startsWith('/*');
    const breaks = masks[at - 1]?.startsWith('--') || (isNote && gap.includes('\n'));
    return (breaks ? '\n' : gap || isNote || pieces[at]?.kind === 'value' ? ' ' : '') + mask;
  });
  const formatted = runFormatter(standIn.join(''));
  let done = 0;
  return masks.map((mask) => {
    if (!mask) return '';
    const start = formatted.indexOf(mask, done);
    const gap = formatted.slice(done, start);
    if (start === -1 || gap.trim() !== '') fail('sql-formatter would change its tokens');
    done = start + mask.length;
    return gap;
  });
}

/** Plain SQL of about the piece's width. It is empty for a piece that the one before it stands for too. */
function maskOf(pieces: readonly Piece[], at: number): string {
  const [left, piece, right] = [pieces[at - 1], pieces[at], pieces[at + 1]];
  if (!piece) return '';
  const { kind, key, text } = piece;
  const filler = (less: number) => 'x'.repeat(Math.max(1, Math.min(WIDEST_MASK, text.length - less)));
  const isName = (one: Piece) => !['symbol', 'comment', 'tag', 'kept'].includes(one.kind);
  if (left && isName(left) && isName(piece) && mustTouch(left, piece)) return '';
  if (kind === 'symbol') return key;
  if (kind === 'word') return /^[a-z_][a-z\d_]*$/.test(key) ? key : filler(0);
  if (kind === 'string') return `'${filler(2)}'`;
  if (isName(piece)) return filler(0);
  if (kind === 'kept' && (!right || right.key === ';')) return 'xxx';
  const endsLine = kind === 'kept' || isLineComment(piece) || !right || right.gap.includes('\n');
  return endsLine ? '--x' : '/*x*/';
}

function runFormatter(sql: string): string {
  for (const dialect of [duckdb, postgresql]) {
    try {
      return formatDialect(sql, { dialect, expressionWidth: 80 });
    } catch {
      // Each dialect has operators that the other lacks. Its message is about the stand-in, not about the file.
    }
  }
  return fail('sql-formatter cannot parse it');
}

function checkSize(pieces: readonly Piece[]): void {
  if (pieces.length > MOST_PIECES) fail(`it has more than ${MOST_PIECES} tokens`);
  let depth = 0;
  for (const { key } of pieces) {
    depth += ['(', '[', 'case'].includes(key) ? 1 : [')', ']', 'end'].includes(key) ? -1 : 0;
    if (depth > DEEPEST_NESTING) fail(`it is nested more than ${DEEPEST_NESTING} deep`);
  }
}
