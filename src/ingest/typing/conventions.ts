import type { SeedOptions } from '../seeds/options.js';

/** What a value of `typing` decides beside the types of columns. */
export interface Conventions {
  /** Whether the delimiter, the header's row and the padding of cells are worked out from the file. */
  readonly detectsLayout: boolean;
  /** Whether blank rows and unnamed empty columns are left out, line ends made alike, and a row of totals pointed out. */
  readonly tidiesRows: boolean;
  /** With `asWritten` a heading is its column's name, quotes in it quote that name, and a missing one is a letter. */
  readonly headings: 'tidied' | 'asWritten';
  /** For a setting that names a column which the file lacks. */
  readonly unknownColumn: 'fail' | 'warn';
}

const USUAL: Conventions = { detectsLayout: true, tidiesRows: true, headings: 'tidied', unknownColumn: 'fail' };

const CONVENTIONS: Readonly<Record<NonNullable<SeedOptions['typing']>, Conventions>> = {
  lossless: USUAL,
  text: USUAL,
  dbt: { detectsLayout: false, tidiesRows: false, headings: 'asWritten', unknownColumn: 'warn' },
};

export function conventionsOf({ typing = 'lossless' }: SeedOptions): Conventions {
  return CONVENTIONS[typing];
}
