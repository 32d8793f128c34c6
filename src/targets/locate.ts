import { MappedText, type Span, type Text } from '../diagnostics/index.js';
import { type Quoting, Tokens } from '../sql/index.js';

/**
 * The place in the user's file that a database's error is about: the name or token at `offset` (in UTF-16 units),
 * else the first one that the message quotes, else the start of the statement.
 */
export function locate(
  statement: Text,
  quoting: Quoting,
  offset: number | undefined,
  names: readonly string[],
): Span | undefined {
  const text = MappedText.from(statement);
  if (!text.spanOf()) return undefined;
  const tokens = new Tokens(text, quoting);
  if (tokens.length === 0) return text.spanOf(0, 0);
  if (offset !== undefined) {
    const at = tokens.code.findIndex(({ end }) => end > offset);
    if (at === -1) return tokens.span(tokens.length - 1);
    return tokens.span(at, tokens.isWordOrQuoted(at) ? tokens.nameEnd(at) : at + 1);
  }
  for (const name of names) {
    const wanted = [name.toLowerCase(), name.toLowerCase().split('.').at(-1)];
    const match = tokens.code.findIndex(
      ({ kind }, at) =>
        (tokens.isWordOrQuoted(at) || kind === 'string') && wanted.includes(tokens.identifier(at).text.toLowerCase()),
    );
    if (match !== -1) return tokens.span(match);
  }
  return tokens.span(0);
}

/** What a message has in double quotes. */
export function quotedIn(message: string): string[] {
  return [...message.matchAll(/"([^"]+)"/g)].map((match) => match[1] ?? '');
}

export function offsetOfByte(text: string, bytes: number): number {
  return Buffer.from(text).subarray(0, bytes).toString().length;
}

export function offsetOfCharacter(text: string, characters: number): number {
  let offset = 0;
  for (let seen = 0; seen < characters && offset < text.length; seen++) {
    offset += (text.codePointAt(offset) ?? 0) > 0xffff ? 2 : 1;
  }
  return offset;
}
