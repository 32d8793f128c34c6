import type { Budget } from './limits.js';
import type { Template } from './syntax/template.js';
import type { Arguments } from './values/functions.js';
import type { UndefinedOptions } from './values/undefined.js';
import type { Value } from './values/value.js';

/** A filter or a test: `value | name(args)`, `value is name(args)`. A test's result counts by its truth. */
export type Filter = (value: Value, call: FilterCall) => Value;

export interface FilterCall extends Arguments {
  /** The name that it was called by. */
  readonly name: string;
  readonly options: RenderOptions;
  readonly budget: Budget;
}

export interface RenderOptions extends UndefinedOptions {
  /** Asked each time a name is not a local variable, and before Jinja's own globals. */
  readonly globals?: (name: string) => Value | undefined;
  /** Candidates for "did you mean"; asked only on an error. */
  readonly globalNames?: () => Iterable<string>;
  /** For import, from, include and extends. `undefined` means that there is no such template. */
  readonly loadTemplate?: (name: string) => Template | undefined | Promise<Template | undefined>;
  /** Told each time that the `random` filter chooses. */
  readonly onRandom?: () => void;
  /** Added to the built-in ones, and looked up first. */
  readonly filters?: ReadonlyMap<string, Filter>;
  readonly tests?: ReadonlyMap<string, Filter>;
}
