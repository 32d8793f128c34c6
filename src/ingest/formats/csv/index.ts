import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { TableData } from '../../../targets/index.js';
import type { InputFile } from '../../input-file.js';
import { isBlank, type RawRow, type RawTable } from '../../raw-table.js';
import type { SeedOptions } from '../../seeds/options.js';
import { conventionsOf } from '../../typing/conventions.js';
import { TableProfile } from '../../typing/table.js';
import { tooManyCells } from '../header.js';
import { decodeText } from '../text.js';
import { csvScan } from './duckdb-scan.js';
import { detectLayout, type Layout } from './layout.js';
import { RowSkipper } from './row-pattern.js';
import { type CsvRecord, CsvScanner } from './scanner.js';

/** Reads delimited text. `usual` is the separator that the file's extension suggests. */
export async function readCsv(file: InputFile, options: SeedOptions, usual: ',' | '\t'): Promise<TableData> {
  const text = await decodeText(file, options.encoding);
  const layout = detectLayout(text, options, usual, file);
  const open = () => new CsvRows(new CsvScanner(text.chunks(), layout.syntax, file), layout, options, file);
  const table: RawTable = {
    names: layout.header.names,
    delimiter: layout.syntax.delimiter,
    batches: () => open().batches(),
  };
  const profile = new TableProfile(table, options, file);
  if (file.isSmall) return profile.readAll();

  const rows = open();
  await rows.showTo(profile);
  const { data, verbatim } = await profile.conclude();
  const isClean = verbatim && text.isUtf8 && rows.isRegular && rows.scanner.isStrict;
  return isClean ? { ...data, duckdbScan: csvScan(file.path, layout, rows.scanner, verbatim) } : data;
}

/** One pass over the data rows of a file. */
class CsvRows {
  /** Whether every row so far has exactly the header's cells, and none was left out but empty lines. */
  isRegular = true;

  constructor(
    readonly scanner: CsvScanner,
    private readonly layout: Layout,
    private readonly options: SeedOptions,
    private readonly file: InputFile,
  ) {}

  *batches(): Generator<RawRow[]> {
    const { scanner } = this;
    try {
      while (scanner.fill()) {
        const rows: RawRow[] = [];
        for (let record = scanner.next(); record; record = scanner.next()) {
          if (this.isData(record)) rows.push(record);
        }
        yield rows;
      }
    } finally {
      scanner.close();
    }
  }

  /** Shows `profile` every row that could change it. */
  async showTo(profile: TableProfile): Promise<void> {
    const { scanner } = this;
    const skipper = new RowSkipper(profile, this.layout.syntax);
    try {
      while (scanner.fill()) {
        for (let record = scanner.next(); record; record = scanner.next()) {
          if (!this.isData(record)) continue;
          profile.add(record);
          skipper.advance(scanner);
        }
        await letOthersRun();
      }
    } finally {
      scanner.close();
    }
  }

  private isData(record: CsvRecord): boolean {
    const { cells, line } = record;
    const { header } = this.layout;
    const width = header.names.length;
    if (line <= header.line || (line === 1 && /^"?sep=/i.test(this.scanner.excerpt))) return false;
    if (cells.every(isBlank) && (conventionsOf(this.options).tidiesRows || cells.length !== width)) {
      if (width === 1 || this.scanner.excerpt !== '') this.isRegular = false;
      return false;
    }
    if (cells.length === width) return true;
    this.isRegular = false;
    const excess = tooManyCells(record, width);
    if (excess) {
      const hint = 'put quotes around a cell that holds the separator, or set delimiter or header_row';
      this.file.fail(excess, { line, excerpt: this.scanner.excerpt, hint });
    }
    if (cells.length < width && !isBlank(header.names[cells.length])) {
      const message = `this row has ${cells.length} of the header's ${width} cells; missing cells are NULL`;
      this.file.warn(message, { line }, 'short rows');
    }
    return true;
  }
}
