/** Reads what a build must know of a Python model before it runs, without Python. */

import { fail, type SourceFile, type Span } from '../../diagnostics/index.js';

/** A call of `dbt.ref`, `dbt.source` or `dbt.config`. */
export interface DbtCall {
  readonly name: 'ref' | 'source' | 'config';
  /** Each as a literal of the template language. */
  readonly positional: readonly string[];
  readonly named: Readonly<Record<string, string>>;
  readonly span: Span;
}

const STRING = String.raw`((?<!\w)[rRbBuUfF]{1,2})?("""(?:\\[^]|[^\\])*?"""|'''(?:\\[^]|[^\\])*?'''|"(?:\\[^]|[^"\\\n])*"|'(?:\\[^]|[^'\\\n])*')`;
const PASSAGES = new RegExp(`#.*|${STRING}`, 'g');
const CALLS = /(?<![\w.])dbt\s*\.\s*(ref|source|config)\s*\(/g;
const ESCAPES: Readonly<Record<string, string>> = {
  ...{ '\n': '', '\\': '\\', "'": "'", '"': '"' },
  ...{ a: '\x07', b: '\b', f: '\f', n: '\n', r: '\r', t: '\t', v: '\v' },
};
const CLOSERS: Readonly<Record<string, string>> = { '[': ']', '(': ')', '{': '}' };

export function isPython({ path }: { readonly path: string }): boolean {
  return path.slice(-3).toLowerCase() === '.py';
}

/** In order. Those in comments and strings do not count, unless they stand in the braces of an f-string. */
export function dbtCalls(file: SourceFile): DbtCall[] {
  const passages = [...file.text.matchAll(PASSAGES)];
  const isCode = (at: number) => {
    const around = passages.find(({ index, 0: whole }) => index <= at && at < index + whole.length);
    if (!around) return true;
    const before = file.text.slice(around.index, at).replaceAll('{{', '');
    return /f/i.test(around[1] ?? '') && before.lastIndexOf('{') > before.lastIndexOf('}');
  };
  return [...file.text.matchAll(CALLS)]
    .filter(({ index }) => isCode(index))
    .map(({ index, 0: opening, 1: written }) => {
      const name = written === 'ref' || written === 'source' ? written : 'config';
      const reader = new Literals(file, index + opening.length, name);
      return { name, ...reader.arguments(), span: { file, start: index, end: reader.at } };
    });
}

/** The value of every string, with where it starts. */
export function pythonStrings({ text }: SourceFile): { readonly value: string; readonly start: number }[] {
  return [...text.matchAll(PASSAGES)].flatMap(({ index: start, 1: prefix = '', 2: quoted }) =>
    quoted ? { value: stringValue(prefix, quoted), start } : [],
  );
}

function stringValue(prefix: string, quoted: string): string {
  const marks = /^("""|''')/.test(quoted) ? 3 : 1;
  const body = quoted.slice(marks, -marks);
  if (/r/i.test(prefix)) return body;
  return body.replace(
    /\\(?:(x[\da-fA-F]{2}|u[\da-fA-F]{4}|U00(?:0[\da-fA-F]|10)[\da-fA-F]{4})|([0-7]{1,3})|(.))/gs,
    (whole, hex?: string, octal?: string, other = '') => {
      if (hex) return String.fromCodePoint(Number.parseInt(hex.slice(1), 16));
      return octal ? String.fromCodePoint(Number.parseInt(octal, 8)) : (ESCAPES[other] ?? whole);
    },
  );
}

/** Turns the literal arguments of one call into the template language's. */
class Literals {
  private static readonly string = new RegExp(STRING, 'y');

  constructor(
    private readonly file: SourceFile,
    public at: number,
    private readonly callee: string,
  ) {}

  arguments(): Pick<DbtCall, 'positional' | 'named'> {
    const positional: string[] = [];
    const named = new Map<string, string>();
    this.items(')', () => {
      const keyword = this.take(/(\w+)\s*=(?!=)/y)?.[1];
      if (keyword) named.set(keyword, this.value());
      else positional.push(this.value());
    });
    return { positional, named: Object.fromEntries(named) };
  }

  private value(): string {
    const parts: string[] = [];
    for (let found = this.take(Literals.string); found; found = this.take(Literals.string)) {
      const [, prefix = '', quoted = ''] = found;
      if (/[fb]/i.test(prefix)) this.refuse(found.index);
      parts.push(stringValue(prefix, quoted));
    }
    if (parts.length > 0) return JSON.stringify(parts.join(''));
    const word = this.take(/(?:True|False|None)\b/y)?.[0];
    if (word) return word;
    const number = this.take(/[-+]?(?:\d[\d_]*\.?[\d_]*|\.\d[\d_]*)(?:[eE][-+]?\d+)?/y)?.[0].replaceAll('_', '');
    if (number) return number.replace(/(?<!\d)\./, '0.').replace(/\.(?!\d)/, '.0');
    const opener = this.take(/[[({]/y)?.[0] ?? this.refuse();
    const items: string[] = [];
    let isMapping = false;
    const endsInComma = this.items(CLOSERS[opener] ?? '', () => {
      const first = this.value();
      isMapping = opener === '{' && this.take(/:/y) !== undefined;
      items.push(isMapping ? `${first}: ${this.value()}` : first);
    });
    if (opener === '(' && items.length === 1 && !endsInComma) return items.join('');
    return opener === '{' && (isMapping || items.length === 0) ? `{ ${items.join(', ')} }` : `[${items.join(', ')}]`;
  }

  /** Reads up to and past `closer`. Says whether a comma came last. */
  private items(closer: string, item: () => void): boolean {
    const end = new RegExp(`\\${closer}`, 'y');
    while (!this.take(end)) {
      item();
      if (this.take(end)) return false;
      if (!this.take(/,/y)) this.refuse();
    }
    return true;
  }

  private take(pattern: RegExp): RegExpExecArray | undefined {
    const gap = /(?:\s|#.*|\\\n)*/y;
    gap.lastIndex = this.at;
    this.at += gap.exec(this.file.text)?.[0].length ?? 0;
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.file.text) ?? undefined;
    this.at += found?.[0].length ?? 0;
    return found;
  }

  private refuse(start = this.at): never {
    return fail(`dbt.${this.callee}() takes only literal values, such as 'orders'`, {
      span: { file: this.file, start, end: start + 1 },
      hint: 'slsb reads these calls to order the build, before Python runs',
    });
  }
}
