import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { TableData, TextRow } from '../../targets/index.js';
import { type Reporter, shown } from '../input-file.js';
import { BATCH_CELLS, isBlank, type Literal, type RawCell, type RawRow, type RawTable, textOf } from '../raw-table.js';
import type { SeedOptions } from '../seeds/options.js';
import { ColumnNames, checkNamedColumns, entryFor } from './column-names.js';
import { conventionsOf } from './conventions.js';
import { compileDateFormat } from './date-format.js';
import { DbtProfile, dbtDeclaredProfile } from './dbt.js';
import { declaredProfile, fixedProfile, formattedDateProfile } from './declared.js';
import { InferredProfile } from './inferred.js';
import { AS_TEXT, type ColumnProfile, type Conclusion } from './profile.js';

interface TypedColumn extends Conclusion {
  readonly name: string;
  /** Its position among the raw cells. */
  readonly index: number;
}

/** Batches of at least this many rows are worth a pause, in which signals and other builds get their turn. */
const LARGE_BATCH = 500;

/** Gives a raw table its column names and types, from one pass over all of its rows. */
export class TableProfile {
  readonly columns: ColumnProfile[] = [];
  private readonly names: string[] = [];
  private readonly namer: ColumnNames;
  /** Columns with neither a name nor, so far, a value: what trailing separators and margins leave behind. */
  private readonly unused = new Set<number>();
  private readonly nullValues: ReadonlySet<string> | undefined;
  private lastRow: RawRow | undefined;

  constructor(
    private readonly table: RawTable,
    private readonly options: SeedOptions,
    private readonly reporter: Reporter,
  ) {
    this.namer = new ColumnNames(options, reporter, table.names);
    this.nullValues = options.nullValues && new Set(options.nullValues.map((text) => text.trim()));
    this.addColumns();
  }

  async readAll(): Promise<TableData> {
    for await (const rows of this.table.batches()) {
      for (const row of rows) this.add(row);
      if (rows.length >= LARGE_BATCH) await letOthersRun();
    }
    return (await this.conclude()).data;
  }

  add(row: RawRow): void {
    const { cells } = row;
    this.lastRow = row;
    if (this.table.names.length > this.columns.length) this.addColumns();
    for (let at = 0; at < cells.length; at++) {
      const cell = cells[at];
      if (this.hasValue(cell)) this.columns[at]?.add(cell);
    }
    if (this.unused.size === 0) return;
    for (const at of this.unused) if (!isBlank(cells[at])) this.unused.delete(at);
  }

  /** As `ColumnProfile.settled`. No row is passed over while a value in it would bring an unused column into use. */
  settled(at: number): ReturnType<ColumnProfile['settled']> {
    return this.unused.has(at) ? undefined : this.columns[at]?.settled();
  }

  /** Gives `verbatim`, the columns' conclusions, only if the raw cells cast as they are give the same rows. */
  async conclude(): Promise<{ data: TableData; verbatim?: readonly Conclusion[] }> {
    this.addColumns();
    const marks = new Set(this.columns.flatMap((profile) => profile.provenMark ?? []));
    const hints = { delimiter: this.table.delimiter, provenMark: marks.size === 1 ? [...marks][0] : undefined };
    const columns = this.columns
      .map((profile, index) => ({ ...profile.conclude(hints), index, name: this.names[index] ?? '' }))
      .filter(({ index }) => !this.unused.has(index));
    if (columns.length === 0) this.reporter.fail('the file has no columns');
    checkNamedColumns(this.options, this.names, this.reporter);
    this.warnOfDoubts(columns);
    // A value that does not fit is found now, while its line is known and before any table is touched.
    const demanding = columns.filter((column) => column.demand);
    if (demanding.length > 0) for await (const _ of this.convert(demanding));

    const data = { columns: columns.map(({ name, type }) => ({ name, type })), batches: () => this.convert(columns) };
    const isComplete = this.unused.size === 0 && !this.nullValues;
    return isComplete && columns.every((column) => column.isVerbatim) ? { data, verbatim: columns } : { data };
  }

  private warnOfDoubts(columns: readonly TypedColumn[]): void {
    for (const { name, index, doubt } of columns) {
      if (doubt) this.reporter.warn(`column ${shown(name)} ${doubt.message}`, { hint: doubt.hint });
      if (!isBlank(this.table.names[index])) continue;
      const hint = 'give it one, or set header_row if the names are on another line';
      this.reporter.warn(`column ${index + 1} has no name, and is named ${shown(name)}`, { hint }, 'unnamed columns');
    }
    const label = textOf(this.lastRow?.cells[columns[0]?.index ?? 0]).trim();
    if (/^(grand )?totals?:?$/i.test(label) && conventionsOf(this.options).tidiesRows) {
      this.reporter.warn('the last row looks like a total, and was loaded as data', { line: this.lastRow?.line });
    }
  }

  private async *convert(columns: readonly TypedColumn[]): AsyncGenerator<TextRow[]> {
    const size = Math.ceil(BATCH_CELLS / columns.length);
    for await (const rows of this.table.batches()) {
      for (let start = 0; start < rows.length; start += size) {
        yield rows.slice(start, start + size).map((row) => columns.map((column) => this.valueOf(row, column)));
        if (rows.length >= LARGE_BATCH) await letOthersRun();
      }
    }
  }

  private valueOf({ cells, line }: RawRow, { index, name, convert, demand }: TypedColumn): string | null {
    const cell = cells[index];
    const value = this.hasValue(cell) ? convert(cell) : null;
    if (value !== undefined) return value;
    if (!demand) this.reporter.fail('the file changed while it was being read', { line });
    const message = `${shown(textOf(cell))} in column ${shown(name)} ${demand.message}`;
    return this.reporter.fail(message, { line, hint: demand.hint });
  }

  private hasValue(cell: RawCell): cell is string | Literal {
    return Boolean(cell) && !this.nullValues?.has(textOf(cell).trim());
  }

  private addColumns(): void {
    for (let at = this.columns.length; at < this.table.names.length; at++) {
      const heading = this.table.names[at] ?? '';
      const name = this.namer.next(heading, at);
      if (isBlank(heading) && conventionsOf(this.options).tidiesRows) this.unused.add(at);
      this.names.push(name);
      this.columns.push(profileFor(name, this.options));
    }
  }
}

function profileFor(name: string, { columnTypes, dateFormat, decimalMark, typing }: SeedOptions): ColumnProfile {
  const declared = entryFor(columnTypes, name);
  if (typing === 'dbt') return declared ? dbtDeclaredProfile(declared) : new DbtProfile();
  const written = typeof dateFormat === 'string' ? dateFormat : entryFor(dateFormat, name);
  const format = written === undefined ? undefined : compileDateFormat(written);
  if (declared) return declaredProfile(declared, decimalMark, format);
  if (written && format && typeof dateFormat === 'object') return formattedDateProfile(format, written);
  return typing === 'text' ? fixedProfile(AS_TEXT) : new InferredProfile(decimalMark, format);
}
