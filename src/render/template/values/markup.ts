import { checkCharacters } from '../limits.js';
import { characterCount } from './characters.js';
import { compare, contains, hashKey } from './comparison.js';
import { str } from './printing.js';
import { TemplateObject, type Value } from './value.js';

/** The string type that `escape`, `safe` and `tojson` give. Even without autoescaping, it escapes what is added to it. */
export class Markup extends TemplateObject {
  readonly typeName = 'str';

  constructor(readonly text: string) {
    super();
  }

  override iterate(): Iterable<Value> {
    return this.text;
  }

  override length(): number {
    return characterCount(this.text);
  }

  override contains(item: Value): boolean {
    return contains(this.text, item);
  }

  override str(): string {
    return this.text;
  }

  override repr(inner: (value: Value) => string): string {
    return `Markup(${inner(this.text)})`;
  }

  override equals(other: Value): boolean {
    return plain(other) === this.text;
  }

  override hashKey(): unknown {
    return hashKey(this.text);
  }

  override compare(other: Value): number {
    return compare(this.text, plain(other));
  }
}

/** Text that stands for another value if it is all that a template prints. Within an expression it is only text. */
export class Convertible extends Markup {
  constructor(
    text: string,
    readonly convert: () => Value,
  ) {
    super(text);
  }

  override repr(inner: (value: Value) => string): string {
    return inner(this.text);
  }
}

/** The value, with Markup as an ordinary string. */
export function plain(value: Value): Value {
  return value instanceof Markup ? value.text : value;
}

const ENTITIES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  "'": '&#39;',
  '"': '&#34;',
};

export function escapeHtml(value: Value): string {
  if (value instanceof Markup) return value.text;
  const escaped = str(value).replace(/[&<>'"]/g, (character) => ENTITIES[character] ?? character);
  checkCharacters(escaped.length);
  return escaped;
}
