import { didYouMean } from '../../diagnostics/index.js';
import { type Reporter, shown } from '../input-file.js';
import type { SeedOptions } from '../seeds/options.js';
import { conventionsOf } from './conventions.js';

/** Hands out a name for each column in turn: tidy, never empty, and unlike the others in any letter case. */
export class ColumnNames {
  private readonly taken = new Set<string>();
  private readonly repeats = new Map<string, number>();

  /** A made-up name avoids those in `header`, so that it displaces no real column. */
  constructor(
    private readonly options: SeedOptions,
    private readonly reporter: Reporter,
    header: readonly string[],
    private readonly written = new Set(header.map((name) => tidyName(name).toLowerCase())),
  ) {}

  next(heading: string, index: number): string {
    const asWritten = conventionsOf(this.options).headings === 'asWritten';
    const tidy = asWritten && this.options.quoteColumns !== false ? heading : tidyName(heading);
    const wanted = tidy || (asWritten ? letterName(index) : `column_${index + 1}`);
    const key = wanted.toLowerCase();
    let name = wanted;
    const isTaken = () => this.taken.has(name.toLowerCase()) || (name !== tidy && this.written.has(name.toLowerCase()));
    while (isTaken()) {
      const repeat = (this.repeats.get(key) ?? 1) + 1;
      this.repeats.set(key, repeat);
      name = `${wanted}_${repeat}`;
    }
    this.taken.add(name.toLowerCase());
    if (tidy && name !== tidy) this.reporter.warn(`column ${shown(tidy)} appears again, and is named ${shown(name)}`);
    if (this.options.quoteColumns !== false) return name;
    if (!asWritten) return name.toLowerCase();
    return /^"(.+)"$/.exec(name)?.[1] ?? (this.options.keepsCase ? name : name.toLowerCase());
  }
}

/** Headings pick up padding, line breaks, odd spaces and invisible marks, none of which anyone can type in a query. */
function tidyName(heading: string): string {
  return heading
    .replace(/[\u200b\ufeff]/g, '')
    .replace(/\s+/g, ' ')
    .trim()
    .normalize();
}

function letterName(index: number): string {
  return String.fromCharCode(97 + (index % 26)).repeat(Math.floor(index / 26) + 1);
}

/** A setting's entry for a column. As in SQL, letter case does not matter. */
export function entryFor(entries: Readonly<Record<string, string>> | undefined, name: string): string | undefined {
  if (!entries) return undefined;
  if (Object.hasOwn(entries, name)) return entries[name];
  return Object.entries(entries).find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
}

/** A misspelt column in a setting would otherwise be ignored without a word. dbt only warns of one. */
export function checkNamedColumns(options: SeedOptions, names: readonly string[], reporter: Reporter): void {
  const known = new Set(names.map((name) => name.toLowerCase()));
  const settings = { column_types: options.columnTypes, date_format: options.dateFormat };
  for (const [setting, entries] of Object.entries(settings)) {
    for (const key of typeof entries === 'object' ? Object.keys(entries) : []) {
      if (known.has(key.toLowerCase())) continue;
      const message = `${setting} names the column ${shown(key)}, which the file does not have`;
      const hint = didYouMean(key, names) ?? `its columns are ${names.slice(0, 20).join(', ')}`;
      reporter[conventionsOf(options).unknownColumn](message, { hint });
    }
  }
}
