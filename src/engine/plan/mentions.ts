import { type Quoting, tokenize, unquote } from '../../sql/index.js';

const WORD = /[\p{L}\p{N}_$]+/gu;

/** All that some SQL could be using as a name, in lower case. A string may hold one too, such as that of a type. */
export class Mentions {
  readonly words = new Set<string>();
  /** The words that a parenthesis follows. */
  readonly calls = new Set<string>();
  /** Its symbols, with a space wherever something else stands between two. */
  symbols = '';

  constructor(private readonly quoting: Quoting) {}

  add(sql: string): this {
    let name: string | undefined;
    for (const { kind, key, start, end } of tokenize(sql, this.quoting)) {
      if (kind === 'comment') continue;
      if (key === '(' && name !== undefined) this.calls.add(name);
      this.symbols += kind === 'symbol' ? key : ' ';
      const text = kind === 'quoted' || kind === 'string' ? unquote(sql.slice(start, end)).toLowerCase() : key;
      name = kind === 'word' || kind === 'quoted' ? text : undefined;
      if (name !== undefined) this.words.add(name);
      else if (kind === 'string') for (const word of [text, ...(text.match(WORD) ?? [])]) this.words.add(word);
    }
    return this;
  }
}
