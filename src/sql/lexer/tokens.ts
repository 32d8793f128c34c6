import { fail, MappedText, type Span, type Text } from '../../diagnostics/index.js';
import type { Identifier, Name } from '../names.js';
import { SYNTAX } from './keywords.js';
import { type Quoting, type Token, type TokenKind, tokenize } from './lexer.js';
import { unquote } from './strings.js';

/** The tokens from index `from` up to, but without, index `to`. */
export interface Range {
  readonly from: number;
  readonly to: number;
}

/** A name and the parts that dots join to it. The range is that of its tokens, `start` and `end` that of its text. */
export interface DottedName extends Range {
  readonly parts: readonly Identifier[];
  readonly start: number;
  readonly end: number;
}

const CLOSERS: Readonly<Record<string, string>> = { '(': ')', '[': ']', '{': '}' };

export function isOpener(key: string): boolean {
  return key === '(' || key === '[' || key === '{';
}

export function isCloser(key: string): boolean {
  return key === ')' || key === ']' || key === '}';
}

/** A text's tokens by index, comments set aside and brackets paired. An index past either end is harmless. */
export class Tokens {
  readonly source: MappedText;
  readonly sql: string;
  readonly code: readonly Token[];
  readonly comments: readonly Token[];
  /** The first bracket that has no partner. */
  readonly unpaired: number | undefined;
  private readonly partners: number[] = [];
  private readonly keyList: string[] = [];

  /** `all` are the tokens of `text`, if the caller has them already. */
  constructor(
    text: Text,
    readonly quoting: Quoting,
    all?: readonly Token[],
  ) {
    this.source = MappedText.from(text);
    this.sql = this.source.text;
    const code: Token[] = [];
    const comments: Token[] = [];
    const open: number[] = [];
    for (const token of all ?? tokenize(this.sql, quoting)) {
      if (token.kind === 'comment') {
        comments.push(token);
        continue;
      }
      const index = code.push(token) - 1;
      this.partners.push(index);
      this.keyList.push(token.key);
      if (token.kind !== 'symbol') continue;
      if (isOpener(token.key)) open.push(index);
      else if (isCloser(token.key)) {
        const opener = open.pop();
        if (opener === undefined) this.unpaired ??= index;
        else {
          if (CLOSERS[code[opener]?.key ?? ''] !== token.key) this.unpaired ??= opener;
          this.partners[opener] = index;
          this.partners[index] = opener;
        }
      }
    }
    this.unpaired ??= open.at(-1);
    for (const opener of open) this.partners[opener] = code.length;
    this.code = code;
    this.comments = comments;
  }

  get length(): number {
    return this.code.length;
  }

  get all(): Range {
    return { from: 0, to: this.code.length };
  }

  /** The bounds are checked because reading outside an array is many times slower. */
  private token(at: number): Token | undefined {
    return at >= 0 && at < this.code.length ? this.code[at] : undefined;
  }

  key(at: number): string {
    return (at >= 0 && at < this.keyList.length && this.keyList[at]) || '';
  }

  has(key: string): boolean {
    return this.keyList.includes(key);
  }

  keys({ from, to }: Range): string[] {
    return this.keyList.slice(from, to);
  }

  /** The key, unless the token is a name that follows a dot, as in `t.order`. */
  keyword(at: number): string {
    return this.key(at - 1) === '.' && this.kind(at) === 'word' ? '' : this.key(at);
  }

  kind(at: number): TokenKind | undefined {
    return this.token(at)?.kind;
  }

  start(at: number): number {
    return this.token(at)?.start ?? this.sql.length;
  }

  end(at: number): number {
    return this.token(at)?.end ?? this.sql.length;
  }

  /** Whether the tokens from `at` on have these keys. */
  match(at: number, ...keys: readonly string[]): boolean {
    for (let offset = 0; offset < keys.length; offset++) if (this.keyword(at + offset) !== keys[offset]) return false;
    return true;
  }

  /** The index after these keys if they stand at `at`, else `at`. */
  skip(at: number, ...keys: readonly string[]): number {
    return this.match(at, ...keys) ? at + keys.length : at;
  }

  /** Whether nothing stands between the token and the one before it. */
  touches(at: number): boolean {
    return at < this.length && this.token(at - 1)?.end === this.start(at);
  }

  /** The other bracket of a pair. */
  partner(at: number): number {
    return this.partners[at] ?? at;
  }

  /** The next index, passing over a whole bracket. */
  after(at: number): number {
    return Math.max(at, this.partner(at)) + 1;
  }

  inside(opener: number): Range {
    return { from: opener + 1, to: this.partner(opener) };
  }

  /** The first index outside brackets that passes the test, else the end of the range. */
  find({ from, to }: Range, test: (at: number) => boolean): number {
    let at = from;
    while (at < to && !test(at)) at = this.after(at);
    return Math.min(at, to);
  }

  /** The items between commas, or other separators, outside brackets. One separator at the end is allowed. */
  split({ from, to }: Range, separates = (at: number) => this.key(at) === ','): Range[] {
    const items: Range[] = [];
    for (let start = from; start < to; ) {
      const end = this.find({ from: start, to }, separates);
      items.push({ from: start, to: end });
      start = end + 1;
    }
    return items;
  }

  isWordOrQuoted(at: number): boolean {
    const kind = this.kind(at);
    return kind === 'word' || kind === 'quoted';
  }

  /** Whether the token could be the name of a column, table or alias. */
  isName(at: number): boolean {
    return this.isWordOrQuoted(at) && !SYNTAX.has(this.keyword(at));
  }

  /** The index after the dotted name that starts at `at`. */
  nameEnd(at: number): number {
    let end = at + 1;
    while (this.key(end) === '.' && this.isWordOrQuoted(end + 1)) end += 2;
    return end;
  }

  written(at: number): string {
    return this.sql.slice(this.start(at), this.end(at));
  }

  identifier(at: number): Identifier {
    const quoted = this.kind(at) === 'quoted' || this.kind(at) === 'string';
    return { text: quoted ? unquote(this.written(at)) : this.written(at), quoted };
  }

  name(at: number): Name {
    return { ...this.identifier(at), span: this.span(at) };
  }

  dottedName(from: number): DottedName {
    const to = this.nameEnd(from);
    const parts: Identifier[] = [];
    for (let at = from; at < to; at += 2) parts.push(this.identifier(at));
    return { parts, from, to, start: this.start(from), end: this.end(to - 1) };
  }

  /** Every word and quoted name, keywords included, each with its dotted parts. */
  dottedNames(): DottedName[] {
    return this.code.flatMap((_, at) =>
      this.isWordOrQuoted(at) && this.key(at - 1) !== '.' ? this.dottedName(at) : [],
    );
  }

  /** The parts of the dotted name that starts at `at`, each with its place in the user's file. */
  names(at: number): Name[] {
    return this.dottedName(at).parts.map((part, index) => ({ ...part, span: this.span(at + 2 * index) }));
  }

  /** From the first token's start to the last one's end, so never ending in a comment. */
  slice({ from, to }: Range): MappedText {
    return from < to ? this.source.slice(this.start(from), this.end(to - 1)) : MappedText.from('');
  }

  /** The comments between a token and the one before it, ending in a line break. Empty if there are none. */
  commentsBefore(at: number): MappedText {
    const comments = this.source.slice(this.end(at - 1), this.start(at)).trim();
    return comments.length === 0 ? comments : MappedText.join([comments, '\n']);
  }

  /** Past the end, the span is that of the last token. */
  span(from: number, to = from + 1): Span | undefined {
    const last = this.length - 1;
    return this.source.spanOf(this.start(Math.min(from, last)), this.end(Math.min(Math.max(from, to - 1), last)));
  }

  /** Fails with a syntax error at a token. */
  expected(what: string, at: number, hint?: string): never {
    const found = at < this.length ? `"${this.written(at).slice(0, 40)}"` : 'the end of the statement';
    return fail(`expected ${what}, found ${found}`, { span: this.span(at), hint });
  }
}
