import { fail } from '../../../diagnostics/index.js';
import { TemplateObject, type Value } from './value.js';

export interface UndefinedOptions {
  /** `strict` (the default) refuses to turn an undefined name into text; `empty` prints nothing, as dbt does. */
  readonly undefined?: 'strict' | 'empty';
  /** While it holds, an attribute, item or call of an undefined value is undefined too, rather than an error. */
  readonly forgivesUndefined?: () => boolean;
}

/** Jinja's default Undefined: false, empty, and an error in arithmetic, look-ups and calls. */
export class Undefined extends TemplateObject {
  readonly typeName = 'Undefined';

  constructor(
    private readonly reason: string,
    private readonly options: UndefinedOptions = { undefined: 'empty' },
    private readonly hint?: () => string | undefined,
  ) {
    super();
  }

  private get strict(): boolean {
    return this.options.undefined !== 'empty';
  }

  private forgiven(): Value {
    return this.options.forgivesUndefined?.() ? this : this.raise();
  }

  raise(): never {
    return fail(this.reason, { hint: this.hint?.() });
  }

  override attribute(): Value {
    return this.forgiven();
  }

  override item(): Value {
    return this.forgiven();
  }

  override iterate(): Value[] {
    return [];
  }

  override length(): number {
    return 0;
  }

  override str(): string {
    return this.strict ? this.raise() : '';
  }

  override repr(): string {
    return this.strict ? this.raise() : 'Undefined';
  }

  override equals(other: Value): boolean {
    return other instanceof Undefined;
  }

  override hashKey(): unknown {
    return Undefined;
  }

  override compare(): never {
    return this.raise();
  }

  override operate(): never {
    return this.raise();
  }

  override negate(): never {
    return this.raise();
  }

  override call(): Value {
    return this.forgiven();
  }
}

export function defined(value: Value): Value {
  return value instanceof Undefined ? value.raise() : value;
}
