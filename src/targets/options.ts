import { didYouMean, fail } from '../diagnostics/index.js';
import { isMapping } from '../project/index.js';

export type Scalar = string | number | boolean;

const SECONDS: Readonly<Record<string, number>> = { ms: 0.001, s: 1, m: 60, min: 60, h: 3600 };

/** Reads a target's own options. A key that is unknown or of the wrong shape is an error. */
export class Options<Key extends string> {
  constructor(
    private readonly owner: string,
    known: readonly Key[],
    private readonly values: Readonly<Record<string, unknown>> = {},
  ) {
    for (const key of Object.keys(values)) {
      if ((known as readonly string[]).includes(key)) continue;
      fail(`unknown option "${key}" for ${owner}`, {
        hint: didYouMean(key, known) ?? `the options are ${known.join(', ')}`,
      });
    }
  }

  text(key: Key): string | undefined {
    const value = this.values[key] ?? undefined;
    if (value === undefined) return undefined;
    return isScalar(value) ? String(value) : this.refuse(key, 'text');
  }

  flag(key: Key): boolean | undefined {
    const text = this.text(key)?.toLowerCase();
    if (text === undefined) return undefined;
    return text === 'true' || text === 'false' ? text === 'true' : this.refuse(key, 'true or false');
  }

  count(key: Key): number | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    return /^\d{1,9}$/.test(text) ? Number(text) : this.refuse(key, 'a whole number');
  }

  /** From a number of seconds, or text with a unit. */
  milliseconds(key: Key): number | undefined {
    const text = this.text(key);
    if (text === undefined) return undefined;
    const [, amount, unit = 's'] = /^(\d{1,9}(?:\.\d+)?) ?(ms|s|min|m|h)?$/.exec(text) ?? [];
    if (amount === undefined) this.refuse(key, 'a time such as 500ms, 30s or 5min');
    return Math.round(Number(amount) * (SECONDS[unit] ?? 1) * 1000);
  }

  /** One item stands for a list of one. */
  list(key: Key): unknown[] {
    return [this.values[key] ?? []].flat();
  }

  texts(key: Key): string[] {
    return this.list(key).map((item) => (isScalar(item) ? String(item) : this.refuse(key, 'a list of names')));
  }

  mapping(key: Key): Readonly<Record<string, unknown>> {
    const value = this.values[key] ?? {};
    return isMapping(value) ? value : this.refuse(key, 'a mapping');
  }

  /** Names of database settings and their values. */
  settings(key: Key): [string, string][] {
    return Object.entries(this.mapping(key)).map(([name, value]) =>
      /^[a-z_][\w.]*$/i.test(name) && isScalar(value)
        ? [name, String(value)]
        : this.refuse(key, 'a mapping from names of settings to single values'),
    );
  }

  refuse(key: Key, expected: string): never {
    fail(`the option "${key}" for ${this.owner} must be ${expected}`);
  }
}

function isScalar(value: unknown): value is Scalar {
  return ['string', 'number', 'boolean'].includes(typeof value);
}
