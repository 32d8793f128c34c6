import { MappedText } from '../../../diagnostics/index.js';
import { checkCharacters } from '../limits.js';
import type { Place } from '../syntax/nodes.js';
import type { Value } from '../values/value.js';

/** Collects rendered text. */
export class Output {
  text = '';

  /** Adds the source's own text at `place`, or `generated` on behalf of the tag there, which prints `_value`. */
  write(source: MappedText, place: Place, generated?: string, _value?: Value): void {
    this.text += generated ?? source.text.slice(place.start, place.end);
    checkCharacters(this.text.length);
  }
}

/** Collects rendered text, and the value of each piece that a tag printed. */
export class ValueOutput extends Output {
  readonly values: (Value | undefined)[] = [];

  override write(source: MappedText, place: Place, generated?: string, value?: Value): void {
    super.write(source, place, generated);
    this.values.push(value);
  }
}

/** Collects rendered text with a map to its source. */
export class MappedOutput extends Output {
  private readonly parts: MappedText[] = [];
  private length = 0;

  override write(source: MappedText, { start, end }: Place, generated?: string): void {
    if (generated === '') return;
    const part =
      generated === undefined ? source.slice(start, end) : MappedText.generated(generated, source.spanOf(start, end));
    this.length += part.length;
    checkCharacters(this.length);
    this.parts.push(part);
  }

  finish(): MappedText {
    return MappedText.join(this.parts);
  }
}
