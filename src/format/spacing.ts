import { isLineComment, type Piece } from './pieces.js';

const WORDLIKE = new Set<Piece['kind']>(['word', 'quoted', 'string', 'number', 'parameter']);
const PUNCTUATION = new Set(['(', ')', '[', ']', ',', ';']);
/** What these give is one name, with no comment at its end. */
const NAMING_VALUE = /^(<\w+>|\{\{[-+]?\s*((ref|source)\s*\([^()]*\)|this)\s*-?\}\})$/;

/** Marks each run of pieces that will touch once rendered, if a template tag is among them. */
export function markTemplateRuns(pieces: readonly Piece[]): Piece[] {
  const runs: Piece[][] = [];
  pieces.forEach((piece, at) => {
    const touches = piece.gap === '' || /^\{[{%#]-/.test(piece.text) || /-[%}#]\}$/.test(pieces[at - 1]?.text ?? '');
    if (!touches || at === 0) runs.push([]);
    runs.at(-1)?.push(piece);
  });
  return runs.flatMap((run) =>
    run.some(({ kind }) => kind === 'value' || kind === 'tag')
      ? run.map((one) => ({ ...one, nearTemplate: true }))
      : run,
  );
}

/** Whether white space between two pieces that touch could change what they mean, in any rendering. */
export function mustTouch(left: Piece, right: Piece): boolean {
  return right.gap === '' && touchMatters(left, right);
}

/** The white space to put before `right`: the formatter's proposal, wherever that is certain to mean the same. */
export function gapBetween(left: Piece, right: Piece, proposal: string, indent: string): string {
  if (mustTouch(left, right)) return '';
  // Two strings are one if a line break parts them, and an error if not. A comment's line says what it is about.
  const keepsLine =
    (left.kind === 'string' && right.kind === 'string') || right.kind === 'comment' || right.kind === 'tag';
  // A template may end its text with a line comment.
  const mayEndInComment = left.kind === 'tag' || (left.kind === 'value' && !NAMING_VALUE.test(left.text));
  if (isLineComment(left) || (right.gap.includes('\n') && (mayEndInComment || keepsLine)))
    return withBlankLine(proposal.includes('\n') ? proposal : `\n${indent}`, right);
  if (keepsLine) return right.gap === '' && right.kind === 'tag' ? '' : ' ';
  if (proposal.includes('\n')) return withBlankLine(proposal, right);
  return touchMatters(left, right) ? ' ' : proposal;
}

/** One of the author's blank lines stays. */
function withBlankLine(gap: string, right: Piece): string {
  const hadBlankLine = right.gap.indexOf('\n') !== right.gap.lastIndexOf('\n');
  return hadBlankLine ? `\n${gap.slice(gap.lastIndexOf('\n'))}` : gap;
}

/** Whether it matters that the two touch, or that they do not. */
function touchMatters(left: Piece, right: Piece): boolean {
  const pair = [left, right];
  // No token runs on over these, whatever a template puts beside them.
  if ([',', ';', '('].includes(left.key) || [',', ';', ')'].includes(right.key)) return false;
  if (pair.some(({ kind }) => kind === 'comment')) return false;
  if (pair.some(({ kind }) => kind === 'value' || kind === 'tag')) return true;
  const isOperator = ({ kind, key }: Piece) => (kind === 'symbol' && !PUNCTUATION.has(key)) || kind === 'parameter';
  // With what the template gives, an operator may be part of a shorthand.
  if (pair.some((piece) => piece.nearTemplate && isOperator(piece))) return true;
  // As in b'01', 0x1f, ->>, U&'…', :name and 1 .e
  if (pair.every(({ kind }) => WORDLIKE.has(kind)) || pair.every(isOperator)) return true;
  const isUnicodePrefix = (left.key === 'u' && right.key === '&') || (left.key === '&' && right.kind !== 'word');
  const isNumberPart = pair.some(({ kind }) => kind === 'number') && pair.some(({ key }) => key === '.');
  return isUnicodePrefix || isNumberPart || pair.some(({ key }) => key === ':');
}
