import type { SourceFile, Span } from './source-file.js';

/** A run of text and its origin. A verbatim run maps character by character; any other maps as a whole. */
interface Segment {
  readonly at: number;
  readonly length: number;
  readonly origin: Span;
  readonly verbatim: boolean;
}

/** Text, with or without a map to its source. */
export type Text = string | MappedText;

/** Replaces the half-open range from `start` to `end`. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: Text;
}

/** Immutable text that knows which part of which user file each of its characters came from. */
export class MappedText {
  private constructor(
    readonly text: string,
    private readonly segments: readonly Segment[],
  ) {}

  static fromFile(file: SourceFile): MappedText {
    return MappedText.fromSpan({ file, start: 0, end: file.text.length });
  }

  static fromSpan(origin: Span): MappedText {
    const text = origin.file.text.slice(origin.start, origin.end);
    return new MappedText(text, [{ at: 0, length: text.length, origin, verbatim: true }]);
  }

  /** Text that slsb or a template wrote on behalf of `origin`. */
  static generated(text: string, origin?: Span): MappedText {
    return new MappedText(text, origin ? [{ at: 0, length: text.length, origin, verbatim: false }] : []);
  }

  static from(text: Text): MappedText {
    return typeof text === 'string' ? new MappedText(text, []) : text;
  }

  static join(parts: readonly Text[], separator = ''): MappedText {
    let text = '';
    const segments: Segment[] = [];
    parts.forEach((part, index) => {
      if (index > 0) text += separator;
      if (typeof part !== 'string') {
        for (const { at, length, origin, verbatim } of part.segments) {
          if (length > 0) segments.push({ at: at + text.length, length, origin, verbatim });
        }
      }
      text += textOf(part);
    });
    return new MappedText(text, segments);
  }

  get length(): number {
    return this.text.length;
  }

  slice(start: number, end = this.text.length): MappedText {
    if (start === 0 && end === this.text.length) return this;
    const segments: Segment[] = [];
    for (let index = Math.max(0, this.segmentIndex(start)); index < this.segments.length; index++) {
      const segment = this.segments[index];
      if (!segment || segment.at >= end) break;
      const from = Math.max(start, segment.at);
      const to = Math.min(end, segment.at + segment.length);
      if (from >= to) continue;
      const origin = narrow(segment, from, to);
      segments.push({ at: from - start, length: to - from, origin, verbatim: segment.verbatim });
    }
    return new MappedText(this.text.slice(start, end), segments);
  }

  trim(): MappedText {
    const end = this.text.trimEnd().length;
    return this.slice(Math.min(end, this.text.length - this.text.trimStart().length), end);
  }

  /** Applies edits that do not overlap. A plain string maps to the text that it replaces. */
  edit(edits: readonly Edit[]): MappedText {
    if (edits.length === 0) return this;
    const parts: Text[] = [];
    let done = 0;
    for (const { start, end, text } of edits.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
      const replacement = typeof text === 'string' ? MappedText.generated(text, this.spanOf(start, end)) : text;
      parts.push(this.slice(done, start), replacement);
      done = end;
    }
    parts.push(this.slice(done));
    return MappedText.join(parts);
  }

  /** Where a range came from. Text with no origin takes that of the nearest text before it, else after it. */
  spanOf(start = 0, end = this.text.length): Span | undefined {
    const firstIndex = Math.max(0, this.segmentIndex(start));
    const first = this.segments[firstIndex];
    if (!first) return undefined;
    const span = narrow(first, start, end);
    const lastIndex = this.segmentIndex(end - 1);
    const last = lastIndex > firstIndex ? this.segments[lastIndex] : undefined;
    if (last?.origin.file !== span.file) return span;
    return { ...span, end: Math.max(span.end, narrow(last, start, end).end) };
  }

  toString(): string {
    return this.text;
  }

  /** The last segment that starts at or before `offset`, or -1. */
  private segmentIndex(offset: number): number {
    let low = 0;
    let high = this.segments.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.segments[middle]?.at ?? 0) <= offset) low = middle + 1;
      else high = middle;
    }
    return low - 1;
  }
}

function narrow({ at, length, origin, verbatim }: Segment, from: number, to: number): Span {
  if (!verbatim) return origin;
  const inSource = (offset: number) => origin.start + Math.min(length, Math.max(0, offset - at));
  return { file: origin.file, start: inSource(from), end: inSource(to) };
}

export function textOf(text: Text): string {
  return typeof text === 'string' ? text : text.text;
}

/** A template tag that keeps the maps of its parts: mapped`SELECT * FROM (${query}) q`. */
export function mapped(strings: TemplateStringsArray, ...parts: readonly Text[]): MappedText {
  const all: Text[] = [];
  strings.forEach((literal, index) => void all.push(literal, parts[index] ?? ''));
  return MappedText.join(all);
}
