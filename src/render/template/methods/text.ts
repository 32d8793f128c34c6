// Python's algorithms on strings, shared by methods and filters.
import { fail } from '../../../diagnostics/index.js';
import { checkCharacters, checkItems, LIMITS, repeatText } from '../limits.js';
import { characterCount, isSpace, SPACE } from '../values/characters.js';

const LINE_BREAKS = '\\n-\\r\\x1c-\\x1e\\x85\\u2028\\u2029';
const LINE = new RegExp(`([^${LINE_BREAKS}]*)(\\r\\n|[${LINE_BREAKS}]|$)`, 'g');
const WORD = new RegExp(`[^${SPACE}]+`, 'g');
const SWAPPED = /(Σ(?<=\p{Cased}\p{CI}*Σ)(?!\p{CI}*\p{Cased}))|(\p{Lowercase})|\p{Uppercase}/gu;
/** Letters whose title case is not their upper case. */
const DIGRAPHS = ['Ǆǅǆ', 'Ǉǈǉ', 'Ǌǋǌ', 'Ǳǲǳ'];

export function splitLines(text: string, keepEnds = false): string[] {
  const lines: string[] = [];
  for (const [whole, line = ''] of text.matchAll(LINE)) if (whole) checkItems(lines.push(keepEnds ? whole : line));
  return lines;
}

/** A negative `limit` is none. */
export function split(text: string, separator: string | undefined, limit: number): string[] {
  if (separator === '') fail('the separator is empty');
  if (separator !== undefined) {
    const parts = text.split(separator, LIMITS.items + 1);
    checkItems(parts.length);
    return limit < 0 || parts.length <= limit ? parts : [...parts.slice(0, limit), parts.slice(limit).join(separator)];
  }
  const words: string[] = [];
  for (const { 0: word, index } of text.matchAll(WORD)) {
    if (words.length === limit) return [...words, text.slice(index)];
    checkItems(words.push(word));
  }
  return words;
}

export function splitFromEnd(text: string, separator: string | undefined, limit: number): string[] {
  return split(reverseText(text), separator && reverseText(separator), limit)
    .map(reverseText)
    .reverse();
}

function reverseText(text: string): string {
  return [...text].reverse().join('');
}

/** A negative `limit` is none. */
export function replace(text: string, old: string, replacement: string, limit: number): string {
  const parts = old === '' ? ['', ...text, ''] : text.split(old);
  const count = limit < 0 ? parts.length - 1 : Math.min(limit, parts.length - 1);
  checkCharacters(text.length + count * (replacement.length - old.length));
  return [parts.slice(0, count + 1).join(replacement), ...parts.slice(count + 1)].join(old);
}

export function capitalize(text: string): string {
  const [first = ''] = text;
  const [initial = '', ...others] =
    DIGRAPHS.find((forms) => first && forms.includes(first))?.[1] ?? first.toUpperCase();
  return initial + others.join('').toLowerCase() + text.toLowerCase().slice(first.toLowerCase().length);
}

export function titleCase(text: string): string {
  return text.replace(/\p{Cased}+/gu, capitalize);
}

export function swapCase(text: string): string {
  return text.replace(SWAPPED, (letter, finalSigma, lower) =>
    finalSigma ? 'ς' : lower ? letter.toUpperCase() : letter.toLowerCase(),
  );
}

export function isLower(text: string): boolean {
  return /\p{Lowercase}/u.test(text) && !/[\p{Uppercase}\p{Lt}]/u.test(text);
}

export function isUpper(text: string): boolean {
  return /\p{Uppercase}/u.test(text) && !/[\p{Lowercase}\p{Lt}]/u.test(text);
}

export function isBlank(text: string): boolean {
  return text !== '' && [...text].every(isSpace);
}

export function expandTabs(text: string, size: number): string {
  let column = 0;
  let added = 0;
  return text.replace(/[\t\n\r]|[^\t\n\r]+/g, (piece) => {
    const expanded = piece === '\t' ? repeatText(' ', size > 0 ? size - (column % size) : 0) : piece;
    column = piece === '\n' || piece === '\r' ? 0 : column + characterCount(expanded);
    added += expanded.length;
    checkCharacters(added);
    return expanded;
  });
}
