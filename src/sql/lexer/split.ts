import { MappedText, type Text } from '../../diagnostics/index.js';
import { isLineComment, type Quoting, type Token, tokenize } from './lexer.js';
import { type Range, Tokens } from './tokens.js';

export interface StatementText {
  /** Without its `;`, with its comments. It may end in a `--` comment: see `terminated` and `embeddable`. */
  readonly text: MappedText;
  /** Nothing but comments: to show, not to run. */
  readonly commentOnly: boolean;
}

export function splitStatements(text: Text, quoting: Quoting): StatementText[] {
  return splitTokens(text, quoting).map((tokens) => ({ text: tokens.source, commentOnly: tokens.length === 0 }));
}

/** The tokens of each statement. Comments after the last `;` make one more, which has no code. */
export function splitTokens(text: Text, quoting: Quoting): Tokens[] {
  const source = MappedText.from(text);
  const all = tokenize(source.text, quoting);
  return statementRanges(all).map(({ from, to }) => {
    const own = all.slice(from, to);
    const shift = own[0]?.start ?? 0;
    const tokens = shift === 0 ? own : own.map((token) => shifted(token, shift));
    return new Tokens(source.slice(shift, own.at(-1)?.end), quoting, tokens);
  });
}

/** Where each statement lies among the tokens, without its `;`. None is empty. */
export function statementRanges(tokens: readonly Token[]): Range[] {
  const ranges: Range[] = [];
  let from = 0;
  // The body of a PostgreSQL function, from BEGIN ATOMIC to its END, holds statements of its own.
  let openBlocks = 0;
  tokens.forEach(({ key }, at) => {
    if (key === ';' && openBlocks === 0) {
      if (from < at) ranges.push({ from, to: at });
      from = at + 1;
    } else if (key === 'atomic' && opensBody(tokens.slice(from, at))) openBlocks++;
    else if (openBlocks > 0 && key === 'case') openBlocks++;
    else if (openBlocks > 0 && key === 'end') openBlocks--;
  });
  if (from < tokens.length) ranges.push({ from, to: tokens.length });
  return ranges;
}

/** Without a final `;`, and with a line break after a final `--` comment, so that `(${query})` is safe. */
export function embeddable(query: Text, quoting: Quoting): MappedText {
  const source = MappedText.from(query);
  const tokens = tokenize(source.text, quoting);
  const lastCode = tokens.findLastIndex((token) => token.kind !== 'comment' && token.key !== ';');
  const semicolon = tokens.findIndex((token, index) => index > lastCode && token.key === ';');
  const last = semicolon === -1 ? tokens.at(-1) : tokens[semicolon - 1];
  const text = source.slice(0, last?.end ?? 0);
  return last && isLineComment(source.text, last) ? MappedText.join([text, '\n']) : text;
}

/** With one `;` after its last token, for a script. Comments alone get none. */
export function terminated(statement: Text, quoting: Quoting): MappedText {
  const source = MappedText.from(statement).trim();
  const endsInCode = source.length > 0 && !['--', '/*', ';'].some((mark) => source.text.includes(mark));
  if (endsInCode) return MappedText.join([source, ';']);
  const last = tokenize(source.text, quoting).findLast((token) => token.kind !== 'comment');
  if (!last || last.key === ';') return source;
  return MappedText.join([source.slice(0, last.end), ';', source.slice(last.end)]);
}

function shifted({ kind, start, end, key, unclosed }: Token, by: number): Token {
  return { kind, start: start - by, end: end - by, key, unclosed };
}

function opensBody(before: readonly Token[]): boolean {
  const code = before.filter(({ kind }) => kind !== 'comment');
  return code[0]?.key === 'create' && code.at(-1)?.key === 'begin';
}
