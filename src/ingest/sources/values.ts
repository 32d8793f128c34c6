import { didYouMean, fail } from '../../diagnostics/index.js';
import { isMapping } from '../../project/index.js';

const TIME_UNITS = { '': 1000, ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 };
const SIZE_UNITS = { '': 1, b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30, tb: 2 ** 40 };

export function isScalar(value: unknown): value is string | number | bigint | boolean {
  return ['string', 'number', 'bigint', 'boolean'].includes(typeof value);
}

/** Checked access to a call's arguments or a function's settings. NULL counts as not given. */
export class Values {
  /** `prefix` goes before a key in messages. A message never shows a value, which may be a secret. */
  constructor(
    private readonly values: Readonly<Record<string, unknown>>,
    private readonly prefix = '',
  ) {}

  static ofSettings(name: string, settings: Readonly<Record<string, unknown>>): Values {
    return new Values(settings, `source_functions.${name}.`);
  }

  allowOnly(known: readonly string[], noun: 'argument' | 'key', listed = known): void {
    const unknown = Object.keys(this.values).find((key) => !known.includes(key));
    if (unknown === undefined) return;
    const all = listed.length > 0 ? `the ${noun}s are ${listed.join(', ')}` : undefined;
    fail(`unknown ${noun} "${this.prefix}${unknown}"`, { hint: didYouMean(unknown, known) ?? all });
  }

  text(key: string): string | undefined {
    return this.read(key, 'text', (value) => (isScalar(value) ? String(value) : undefined));
  }

  required(key: string, example: string): string {
    return this.text(key) || fail(`${this.prefix}${key} is missing`, { hint: `for example, ${example}` });
  }

  choice<Word extends string>(key: string, words: readonly Word[]): Word | undefined {
    return this.read(key, `one of ${words.join(', ')}`, (value) => words.find((word) => word === value));
  }

  flag(key: string): boolean | undefined {
    return this.read(key, 'true or false', (value) => {
      const word = String(value).toLowerCase();
      return word === 'true' || word === 'false' ? word === 'true' : undefined;
    });
  }

  count(key: string, least: number, most: number): number | undefined {
    return this.read(key, `a whole number from ${least} to ${most}`, (value) => {
      const count = quantity(value, { '': 1 }) ?? Number.NaN;
      return Number.isInteger(count) && count >= least && count <= most ? count : undefined;
    });
  }

  rate(key: string): number | undefined {
    return this.read(key, 'a number above 0', (value) => quantity(value, { '': 1 }) || undefined);
  }

  /** In milliseconds. */
  duration(key: string): number | undefined {
    return this.read(key, 'a number of seconds, or a time such as 30s, 15m, 2h or 7d', (value) =>
      quantity(value, TIME_UNITS),
    );
  }

  /** In bytes. */
  size(key: string): number | undefined {
    return this.read(key, 'a size such as 500MB or 20GB', (value) => quantity(value, SIZE_UNITS) || undefined);
  }

  url(key: string): string | undefined {
    return this.read(key, 'an http or https URL', (value) =>
      typeof value === 'string' && /^https?:\/\//i.test(value) && URL.canParse(value) ? value : undefined,
    );
  }

  texts(key: string): string[] | undefined {
    return this.read(key, 'a list of texts', (value) =>
      Array.isArray(value) && value.every(isScalar) ? value.map(String) : undefined,
    );
  }

  textMap(key: string): Record<string, string> | undefined {
    return this.read(key, "a mapping from names to texts, such as {'name': 'text'}", (value) =>
      isMapping(value) && Object.values(value).every(isScalar)
        ? Object.fromEntries(Object.entries(value).map(([name, item]) => [name, String(item)]))
        : undefined,
    );
  }

  mapping(key: string): Readonly<Record<string, unknown>> | undefined {
    return this.read(key, 'a mapping', (value) => (isMapping(value) ? value : undefined));
  }

  /** `parse` gives nothing for a value of the wrong shape. */
  read<T>(key: string, expected: string, parse: (value: unknown) => T | undefined): T | undefined {
    const value = Object.hasOwn(this.values, key) ? this.values[key] : undefined;
    if (value === undefined || value === null) return undefined;
    return parse(value) ?? fail(`${this.prefix}${key} must be ${expected}`);
  }
}

function quantity(value: unknown, units: Readonly<Record<string, number>>): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?) ?([a-z]{0,2})$/.exec(String(value).toLowerCase()) ?? [];
  const factor = units[unit];
  return isScalar(value) && amount && factor ? Number(amount) * factor : undefined;
}
