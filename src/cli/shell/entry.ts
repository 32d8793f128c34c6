import { codeTokens, type Quoting, statementRanges, tokenize } from '../../sql/index.js';

const BLOCK_TAG = /\{%[-+]?\s*(end)?(for|if|macro|call|filter|raw)\b/g;

/** Whether the text ends a statement: with a `;` outside strings, comments, function bodies and template blocks. */
export function isComplete(text: string, quoting: Quoting): boolean {
  const tokens = codeTokens(text, quoting);
  if (tokens.at(-1)?.key !== ';' || isInsideQuotes(text, quoting)) return false;
  const openBlocks = [...text.matchAll(BLOCK_TAG)].reduce((depth, [, end]) => depth + (end ? -1 : 1), 0);
  const isInBody = statementRanges(tokens).at(-1)?.to === tokens.length;
  return openBlocks <= 0 && !isInBody;
}

export function isInsideQuotes(text: string, quoting: Quoting): boolean {
  return tokenize(text, quoting).at(-1)?.unclosed === true;
}

/** An entry on one line, which is all that the line editor can recall. Nothing if that would change its meaning. */
export function onOneLine(text: string, quoting: Quoting): string | undefined {
  if (!text.includes('\n')) return text;
  let line = '';
  let end = 0;
  for (const token of tokenize(text, quoting)) {
    const written = text.slice(token.start, token.end);
    const isLineComment = token.kind === 'comment' && written.startsWith('--');
    if (isLineComment && !/^--(save|no-execute|index)\b/.test(written)) continue;
    if (isLineComment || (token.kind !== 'comment' && written.includes('\n'))) return undefined;
    const gap = text.slice(end, token.start);
    line += (gap.includes('\n') ? ' ' : gap) + written.replaceAll('\n', ' ');
    end = token.end;
  }
  return line.trim();
}

export function hasCode(text: string, quoting: Quoting): boolean {
  return tokenize(text, quoting).some(({ kind, key, unclosed }) => unclosed || (kind !== 'comment' && key !== ';'));
}
