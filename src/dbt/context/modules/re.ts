import { fail } from '../../../diagnostics/index.js';
import { MemberObject, type Members, memberOf, methodsOf } from '../../../render/index.js';
import {
  type Call,
  callValue,
  Dict,
  expectInteger,
  expectString,
  HostFunction,
  HostObject,
  hostFunction,
  OnePass,
  plain,
  str,
  TemplateObject,
  Tuple,
  type Value,
} from '../../../render/template/index.js';
import { FLAGS, translatePattern } from './re-syntax.js';

const ESCAPES: Readonly<Record<string, string>> = { n: '\n', t: '\t', r: '\r', '\\': '\\' };

class Pattern extends TemplateObject {
  readonly typeName = 'Pattern';
  private readonly expression: RegExp;

  constructor(
    readonly source: string,
    flags: number,
  ) {
    super();
    this.expression = translatePattern(source, flags);
  }

  /** At most `count` of them, unless that is 0. */
  matches(text: Value, count: Value = 0n): RegExpExecArray[] {
    const found: RegExpExecArray[] = [];
    for (const match of expectString(text).matchAll(this.expression)) {
      if (found.push(match) === expectInteger(count)) break;
    }
    return found;
  }

  /** The match at the start of the text, that `ending` follows. */
  anchored(text: Value, ending: string): Value {
    const { source, flags } = this.expression;
    return matchValue(new RegExp(`^(?:${source})${ending}`, flags).exec(expectString(text)));
  }

  override attribute(name: string): Value | undefined {
    return memberOf(PATTERN_MEMBERS, this, name);
  }
}

function group(match: RegExpExecArray, key: Value): string | null {
  const name = plain(key);
  const groups = typeof name === 'string' ? (match.groups ?? {}) : match;
  if (!Object.hasOwn(groups, str(name))) fail(`the pattern has no group ${str(name)}`);
  return Reflect.get(groups, str(name)) ?? null;
}

function spanOf(match: RegExpExecArray, key: Value = 0n): bigint[] {
  const span = typeof key === 'string' ? match.indices?.groups?.[key] : match.indices?.[expectInteger(key)];
  return span ? span.map((offset) => BigInt([...match.input.slice(0, offset)].length)) : [-1n, -1n];
}

const onMatch = methodsOf<RegExpExecArray>();
const MATCH_MEMBERS: Members<RegExpExecArray> = {
  string: ({ input }) => input,
  group: onMatch(['*groups'], (match, [keys]) =>
    keys.length > 1 ? new Tuple(keys.map((key) => group(match, key))) : group(match, keys[0] ?? 0n),
  ),
  groups: onMatch(
    ['default?'],
    (match, [fallback = null]) => new Tuple(match.slice(1).map((text) => text ?? fallback)),
  ),
  groupdict: onMatch(['default?'], ({ groups = {} }, [fallback = null]) => {
    return new Dict(Object.entries(groups).map(([name, text]) => [name, text ?? fallback]));
  }),
  start: onMatch(['group?'], (match, [key]) => spanOf(match, key)[0] ?? null),
  end: onMatch(['group?'], (match, [key]) => spanOf(match, key)[1] ?? null),
  span: onMatch(['group?'], (match, [key]) => new Tuple(spanOf(match, key))),
  expand: onMatch(['template'], (match, [template]) => expand(expectString(template), match)),
};

class Match extends MemberObject<RegExpExecArray> {
  constructor(private readonly match: RegExpExecArray) {
    super('Match', MATCH_MEMBERS, match);
  }

  override item(key: Value): Value | undefined {
    return typeof key === 'string' && !(key in (this.match.groups ?? {})) ? undefined : group(this.match, key);
  }

  override repr(inner: (value: Value) => string): string {
    return `<re.Match object; span=(${spanOf(this.match).join(', ')}), match=${inner(this.match[0])}>`;
  }
}

function matchValue(match: RegExpExecArray | null | undefined): Value {
  return match ? new Match(match) : null;
}

function expand(template: string, match: RegExpExecArray): string {
  return template.replace(/\\(?:g<(\w+)>|(\d\d?)|(.))/gs, (whole, named?: string, digits = named, letter = '') => {
    if (digits === undefined) return ESCAPES[letter] ?? (/[a-z]/i.test(letter) ? fail(`bad escape ${whole}`) : whole);
    return group(match, /^\d+$/.test(digits) ? BigInt(digits) : digits) ?? '';
  });
}

async function substitute(pattern: Pattern, [given, text, count]: [Value, Value, Value | undefined], call: Call) {
  const [replacement, source] = [plain(given), expectString(text)];
  const matches = pattern.matches(source, count);
  let [result, done] = ['', 0];
  for (const match of matches) {
    const piece =
      typeof replacement === 'string'
        ? expand(replacement, match)
        : str(await callValue(replacement, [matchValue(match)], new Map(), call));
    call.budget.touchCharacters(piece.length);
    result += source.slice(done, match.index) + piece;
    done = match.index + match[0].length;
  }
  return [result + source.slice(done), BigInt(matches.length)] as const;
}

const method = methodsOf<Pattern>();
const PATTERN_MEMBERS: Members<Pattern> = {
  pattern: ({ source }) => source,
  search: method(['string'], (pattern, [text]) => matchValue(pattern.matches(text, 1n)[0])),
  match: method(['string'], (pattern, [text]) => pattern.anchored(text, '')),
  fullmatch: method(['string'], (pattern, [text]) => pattern.anchored(text, '$')),
  finditer: method(['string'], (pattern, [text]) => new OnePass(pattern.matches(text).map(matchValue))),
  findall: method(['string'], (pattern, [text]) =>
    pattern.matches(text).map(([whole, ...groups]) => {
      const texts = groups.map((found) => found ?? '');
      return texts.length > 1 ? new Tuple(texts) : (texts[0] ?? whole);
    }),
  ),
  sub: method(
    ['repl', 'string', 'count?'],
    async (pattern, given, call) => (await substitute(pattern, given, call))[0],
  ),
  subn: method(
    ['repl', 'string', 'count?'],
    async (pattern, given, call) => new Tuple(await substitute(pattern, given, call)),
  ),
  split: method(['string', 'maxsplit?'], (pattern, [text, count]) => {
    const source = expectString(text);
    let done = 0;
    const pieces = pattern.matches(source, count).flatMap((match) => {
      const before = source.slice(done, match.index);
      done = match.index + match[0].length;
      return [before, ...match.slice(1).map((found) => found ?? null)];
    });
    return [...pieces, source.slice(done)];
  }),
};

function compile(pattern: Value, flags: Value = 0n): Pattern {
  return pattern instanceof Pattern ? pattern : new Pattern(expectString(pattern, 'the pattern'), expectInteger(flags));
}

/** The module's function for a pattern's method of `count` parameters: the pattern comes first, and the flags last. */
function uncompiled(name: string, count: number): [string, Value] {
  const body = (call: Call) => {
    const kwargs = new Map(call.kwargs);
    const pattern = compile(call.args[0] ?? kwargs.get('pattern') ?? null, call.args[count + 1] ?? kwargs.get('flags'));
    for (const taken of ['pattern', 'flags']) kwargs.delete(taken);
    return callValue(pattern.attribute(name) ?? null, call.args.slice(1, count + 1), kwargs, call);
  };
  return [name, new HostFunction(name, body)];
}

const PARAMETER_COUNTS = { search: 1, match: 1, fullmatch: 1, finditer: 1, findall: 1, split: 2, sub: 3, subn: 3 };
const SHORT_FLAGS = {
  I: FLAGS.IGNORECASE,
  M: FLAGS.MULTILINE,
  S: FLAGS.DOTALL,
  U: FLAGS.UNICODE,
  X: FLAGS.VERBOSE,
  A: FLAGS.ASCII,
};

export const RE: Value = new HostObject('module', {
  ...Object.fromEntries(Object.entries({ ...FLAGS, ...SHORT_FLAGS }).map(([name, bit]) => [name, BigInt(bit)])),
  ...Object.fromEntries(Object.entries(PARAMETER_COUNTS).map(([name, count]) => uncompiled(name, count))),
  compile: hostFunction('compile', ['pattern', 'flags?'], ([pattern, flags]) => compile(pattern, flags)),
  escape: hostFunction('escape', ['pattern'], ([text]) =>
    expectString(text).replace(/[()[\]{}?*+\-|^$\\.&~#\s]/g, '\\$&'),
  ),
});
