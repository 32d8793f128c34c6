import { ANY_TEXT } from '../../typing/profile.js';
import type { TableProfile } from '../../typing/table.js';
import type { CsvScanner, Syntax } from './scanner.js';

const MAX_PATTERN_COLUMNS = 1000;
/** Cells in one match, which bounds the stack that the regular expression needs. */
const CELLS_A_MATCH = 2000;
const [MIN_PATIENCE, MAX_PATIENCE] = [8, 8192];

/**
 * Speeds up type inference without changing its result: rows that are well-formed and hold nothing that the profiles
 * have not seen the like of are passed over unparsed. Every other row is read the ordinary way.
 */
export class RowSkipper {
  private pattern: RegExp | undefined;
  private source: string | undefined;
  /** Rows to read before the next try. It grows while tries fail, so that they cost little where they cannot help. */
  private patience = MIN_PATIENCE;
  private wait = MIN_PATIENCE;

  constructor(
    private readonly table: TableProfile,
    private readonly syntax: Syntax,
  ) {}

  /** Call before each record, once every earlier record has reached the profiles. */
  advance(scanner: CsvScanner): void {
    if (this.wait-- > 0) return;
    const source = rowPattern(this.table, this.syntax, scanner);
    if (source !== this.source) this.pattern = source === undefined ? undefined : new RegExp(source, 'y');
    this.source = source;
    const skipped = this.pattern ? scanner.skip(this.pattern) : 0;
    this.patience = skipped > MIN_PATIENCE ? MIN_PATIENCE : Math.min(2 * this.patience, MAX_PATIENCE);
    this.wait = this.patience;
  }
}

function rowPattern(table: TableProfile, syntax: Syntax, scanner: CsvScanner): string | undefined {
  const { lineEnd } = scanner;
  if (!lineEnd?.endsWith('\n') || syntax.quote !== '"' || table.columns.length > MAX_PATTERN_COLUMNS) return undefined;
  // Any other separator might be part of a number or a date.
  if (!',;\t|'.includes(syntax.delimiter)) return undefined;
  const delimiter = `[${syntax.delimiter}]`;
  const inQuotes = scanner.hasQuotedNewline ? '[^"\\r]*' : '[^"\\r\\n]*';
  const anyCell = `(?:"${inQuotes}(?:""${inQuotes}){0,200}"|[^${syntax.delimiter}"\\r\\n]*)`;
  const cells = table.columns.map((_, at) => {
    const settled = table.settled(at);
    if (settled === ANY_TEXT) return anyCell;
    return settled === undefined ? '(?:""|)' : `(?:${settled}|"(?:${settled}|)"|)`;
  });
  const notEmpty = `(?![${syntax.delimiter}"\\s]*?\\n)`;
  return `(?:${notEmpty}${cells.join(delimiter)}${lineEnd}){1,${Math.ceil(CELLS_A_MATCH / cells.length)}}`;
}
