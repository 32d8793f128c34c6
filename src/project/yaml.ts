import { type Document, isAlias, isMap, isNode, isScalar, isSeq, type Node, parseDocument, visit } from 'yaml';
import { error, fail, MappedText, messageOf, SlsbError, type SourceFile, type Span } from '../diagnostics/index.js';
import { pyYamlTags } from './yaml-tags.js';

const QUOTE_IT = 'put quotes around a value that starts with a template';
const MAX_ALIAS_COUNT = 10_000;
/** The only key of a mapping that stands for a long decimal. No YAML file can have it. */
const DIGITS = '\0digits';
/** A number holds any decimal of this many digits. */
const SAFE_DIGITS = 15;

/** A value from a YAML file that knows where it was written. A missing key gives `undefined` at its parent's place. */
export class YamlValue {
  private constructor(
    readonly value: unknown,
    readonly span: Span,
    private readonly node?: Node,
    private readonly nameSpan?: Span,
    /** Gives `value` with every digit of its decimals, for `writtenDigits` to read. */
    readonly exactValue: () => unknown = () => value,
  ) {}

  /** `1.1` reads `yes`, `no` and `off` as booleans, as dbt does. */
  static parse(file: SourceFile, version: '1.1' | '1.2' = '1.2'): YamlValue {
    const document = parseDocument(file.text, {
      version,
      merge: true,
      prettyErrors: false,
      logLevel: 'silent',
      intAsBigInt: true,
      uniqueKeys: version === '1.2',
      customTags: version === '1.1' ? pyYamlTags : undefined,
    });
    const problems = document.errors.map(({ message, pos: [start, end] }) =>
      error(`invalid YAML: ${message}`, { span: { file, start, end }, hint: quotingHint(file, start) }),
    );
    if (problems.length > 0) throw new SlsbError(problems.slice(0, 1));
    const span = { file, start: 0, end: 0 };
    if (version === '1.1') trimLastBlock(document, file);
    if (file.text.includes('{{')) refuseBareTemplates(document, file);
    try {
      const value: unknown = document.toJS({ maxAliasCount: MAX_ALIAS_COUNT, reviver: narrowInteger });
      let exact: unknown;
      return new YamlValue(value, span, document.contents ?? undefined, undefined, () => {
        exact ??= withAllDigits(document);
        return exact;
      });
    } catch (thrown) {
      return fail(`invalid YAML: ${messageOf(thrown)}`, { span });
    }
  }

  /** A value that no file holds, reported at `span`. */
  static of(value: unknown, span: Span): YamlValue {
    return new YamlValue(value, span);
  }

  get exists(): boolean {
    return this.value !== undefined && this.value !== null;
  }

  /** Where this value's key was written. */
  get keySpan(): Span {
    return this.nameSpan ?? this.span;
  }

  get(key: string | number): YamlValue {
    const container: unknown = this.value;
    const held = typeof container === 'object' && container !== null && Object.hasOwn(container, key);
    const value: unknown = held ? Reflect.get(container, key) : undefined;
    const pair = isMap(this.node)
      ? this.node.items.findLast((item) => isScalar(item.key) && String(item.key.value) === String(key))
      : undefined;
    const child = isSeq(this.node) ? this.node.items[Number(key)] : pair?.value;
    const nameSpan = this.spanOf(pair?.key);
    const node = isNode(child) && !isAlias(child) ? child : undefined;
    const exact = () => (held ? Reflect.get(Object(this.exactValue()), key) : undefined);
    return new YamlValue(value, this.spanOf(child) ?? nameSpan ?? this.span, node, nameSpan, exact);
  }

  /** A list's items. A single value counts as a list of one. */
  items(): YamlValue[] {
    if (Array.isArray(this.value)) return this.value.map((_, index) => this.get(index));
    return this.exists ? [this] : [];
  }

  entries(): [string, YamlValue][] {
    return Object.keys(this.mapping()).map((key) => [key, this.get(key)]);
  }

  /** Empty unless this is a mapping. */
  mapping(): Readonly<Record<string, unknown>> {
    return isMapping(this.value) ? this.value : {};
  }

  /** `mapping`, for values that templates will see. */
  variables(): Readonly<Record<string, unknown>> {
    return Object.fromEntries(this.entries().map(([key, item]) => [key, item.withFloats()]));
  }

  /** The value, with a whole number that is written as `1.0` boxed, so that a template sees a float. */
  withFloats(): unknown {
    const { value, node } = this;
    if (isSeq(node) && Array.isArray(value)) return this.items().map((item) => item.withFloats());
    if (isMap(node) && isMapping(value)) return this.variables();
    // Integers are parsed as bigints.
    return isScalar(node) && typeof node.value === 'number' && Number.isInteger(value) ? Object(value) : value;
  }

  string(): string | undefined {
    return this.exists ? String(this.value) : undefined;
  }

  text(): MappedText {
    return locateText(this.string() ?? '', this.span);
  }

  optionalText(): MappedText | undefined {
    return this.exists ? this.text() : undefined;
  }

  private spanOf(node: unknown): Span | undefined {
    return isNode(node) && node.range ? { file: this.span.file, start: node.range[0], end: node.range[1] } : undefined;
  }
}

export function isMapping(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !(value instanceof Number);
}

/** The digits of a decimal from `exactValue` that is too long for a number. */
export function writtenDigits(value: Readonly<Record<string, unknown>>): string | undefined {
  return DIGITS in value ? String(value[DIGITS]) : undefined;
}

/** Maps each line of a decoded string to where it stands in `span`; a line that escapes changed maps to all of it. */
export function locateText(text: string, span: Span | undefined): MappedText {
  if (!span) return MappedText.from(text);
  const written = span.file.text.slice(span.start, span.end);
  let searchFrom = 0;
  const lines = text.split('\n').map((line) => {
    const at = written.indexOf(line, searchFrom);
    if (at === -1) return MappedText.generated(line, span);
    searchFrom = at + line.length;
    return MappedText.fromSpan({ file: span.file, start: span.start + at, end: span.start + searchFrom });
  });
  return MappedText.join(lines, '\n');
}

/** Integers are read as bigints so that long ids stay exact; those that a number holds become numbers again. */
function narrowInteger(_key: unknown, value: unknown): unknown {
  return typeof value === 'bigint' && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function withAllDigits(document: Document): unknown {
  visit(document, {
    Scalar(key, node) {
      if (key === 'key' || typeof node.value !== 'number') return;
      const written = node.source?.replaceAll('_', '') ?? '';
      const isLong = /^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(written) && written.length > SAFE_DIGITS;
      if (isLong && written !== String(node.value)) node.value = { [DIGITS]: written };
    },
  });
  return document.toJS({ maxAliasCount: MAX_ALIAS_COUNT, reviver: narrowInteger });
}

/** dbt strips a file before it reads it, so a block of text at its end has no last line break. */
function trimLastBlock(document: Document, { text }: SourceFile): void {
  let last: unknown = document.contents;
  while (isMap(last) || isSeq(last)) last = isMap(last) ? last.items.at(-1)?.value : last.items.at(-1);
  if (!isScalar(last) || typeof last.value !== 'string' || !last.type?.startsWith('BLOCK')) return;
  if (last.range && text.slice(last.range[1]).trim() === '') last.value = last.value.trimEnd();
}

/** Unquoted, `{{ x }}` is valid YAML: a mapping whose key is a mapping. */
function refuseBareTemplates(document: Document, file: SourceFile): void {
  visit(document, {
    Map(_key, { range, flow }) {
      if (!flow || !range || !file.text.startsWith('{{', range[0])) return;
      fail('invalid YAML: a template without quotes', {
        span: { file, start: range[0], end: range[1] },
        hint: QUOTE_IT,
      });
    },
  });
}

function quotingHint({ text }: SourceFile, offset: number): string | undefined {
  const line = text.slice(text.lastIndexOf('\n', offset - 1) + 1).split('\n', 1)[0] ?? '';
  return /[:-]\s+[{][{%]/.test(line) ? QUOTE_IT : undefined;
}
