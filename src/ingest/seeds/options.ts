import { type Diagnostic, error, SlsbError, type Span } from '../../diagnostics/index.js';
import { isMapping } from '../../project/index.js';
import { compileDateFormat } from '../typing/date-format.js';

/** What a user may say about a file. Whatever is left out is worked out from the file. */
export interface SeedOptions {
  /** SQL types by column name. */
  readonly columnTypes?: Readonly<Record<string, string>>;
  /** One format for every column that fits it, or formats by column name. */
  readonly dateFormat?: string | Readonly<Record<string, string>>;
  readonly decimalMark?: '.' | ',';
  readonly delimiter?: string;
  readonly encoding?: string;
  /** The line or sheet row that holds the column names, from 1; 0 when there is none. */
  readonly headerRow?: number;
  /** Whether the target stores a name without quotes as it is written. It is no setting, and only `dbt` typing heeds it. */
  readonly keepsCase?: boolean;
  /** Texts that mean NULL, besides an empty cell. */
  readonly nullValues?: readonly string[];
  /** The character around quoted cells; empty when cells are never quoted. */
  readonly quote?: string;
  /** `false` puts column names in lower case, so that they need no quotes on any target. */
  readonly quoteColumns?: boolean;
  /** Keys, joined by dots, that lead to the array of rows in a JSON document. */
  readonly rowsPath?: string;
  /** A sheet's name, or its position from 1. */
  readonly sheet?: string | number;
  /** Whether to drop the spaces around cells. */
  readonly trim?: boolean;
  /** `dbt` reads a CSV file as dbt does; `text` infers no types. */
  readonly typing?: 'lossless' | 'dbt' | 'text';
}

interface Setting {
  readonly expected: string;
  /** Gives nothing for a value of the wrong shape. */
  parse(value: unknown): SeedOptions | undefined;
}

const isText = (value: unknown): value is string => typeof value === 'string';
const isName = (value: unknown): value is string => isText(value) && value.trim() !== '';
const isCount = (value: unknown): value is number => Number.isSafeInteger(value) && Number(value) >= 0;
const isMark = (value: unknown): value is string => isText(value) && value.length === 1 && !'\r\n\0'.includes(value);
const isDateFormat = (value: unknown): value is string => isText(value) && compileDateFormat(value) !== undefined;
const isSheet = (value: unknown): value is string | number => isName(value) || (isCount(value) && value > 0);

function isOneOf<const T>(...choices: T[]) {
  return (value: unknown): value is T => choices.some((choice) => choice === value);
}

function isMapOf(value: unknown, holds: (item: unknown) => item is string): value is Record<string, string> {
  return isMapping(value) && Object.values(value).every(holds);
}

/** A setting whose value is the option's, as it is written. */
function plain<Option extends keyof SeedOptions>(
  option: Option,
  expected: string,
  holds: (value: unknown) => value is SeedOptions[Option],
): Setting {
  return { expected, parse: (value) => (holds(value) ? { [option]: value } : undefined) };
}

const SETTINGS: Readonly<Record<string, Setting>> = {
  column_types: plain('columnTypes', 'a map from column names to SQL types', (value) => isMapOf(value, isName)),
  date_format: plain(
    'dateFormat',
    'a format with a year, a month and a day, such as "%d/%m/%Y", or a map from column names to formats',
    (value) => isDateFormat(value) || isMapOf(value, isDateFormat),
  ),
  decimal_mark: plain('decimalMark', '"." or ","', isOneOf('.', ',')),
  delimiter: {
    expected: 'one character, such as ";" or "\\t"',
    parse(value) {
      if (value === '\\t' || value === 'tab') return { delimiter: '\t' };
      return isMark(value) && value !== '"' ? { delimiter: value } : undefined;
    },
  },
  encoding: plain('encoding', 'the name of an encoding, such as "windows-1250"', isName),
  header_row: plain('headerRow', 'a line number, or 0 for a file with no header', isCount),
  null_values: {
    expected: 'a list of texts, such as ["NA", "null"]',
    parse(value) {
      const items: unknown[] = Array.isArray(value) ? value : [value];
      const valid = items.every((item) => isText(item) || typeof item === 'number');
      return valid ? { nullValues: items.map(String) } : undefined;
    },
  },
  quote: plain('quote', 'one character, or "" for none', (value) => value === '' || isMark(value)),
  quote_columns: plain('quoteColumns', 'true or false', isOneOf(true, false)),
  rows_path: plain('rowsPath', 'keys joined by dots, such as "data.items"', isText),
  sheet: plain('sheet', "a sheet's name, or its position from 1", isSheet),
  trim: plain('trim', 'true or false', isOneOf(true, false)),
  typing: plain('typing', '"lossless", "dbt" or "text"', isOneOf('lossless', 'dbt', 'text')),
};

export const SEED_OPTION_KEYS: readonly string[] = Object.keys(SETTINGS);

/** Picks the reader's settings out of a seed's config, ignoring other keys. Throws all their errors at once. */
export function parseSeedOptions(config: Readonly<Record<string, unknown>>, span?: Span): SeedOptions {
  const options: SeedOptions = {};
  const errors: Diagnostic[] = [];
  for (const [key, setting] of Object.entries(SETTINGS)) {
    const value = config[key];
    if (value === undefined || value === null) continue;
    const parsed = setting.parse(value);
    if (parsed) Object.assign(options, parsed);
    else errors.push(error(`${key} must be ${setting.expected}, not ${JSON.stringify(value)}`, { span }));
  }
  if (errors.length > 0) throw new SlsbError(errors);
  return options;
}
