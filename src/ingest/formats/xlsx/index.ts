import { didYouMean } from '../../../diagnostics/index.js';
import type { TableData } from '../../../targets/index.js';
import { type InputFile, shown } from '../../input-file.js';
import { isBlank, type RawRow } from '../../raw-table.js';
import type { SeedOptions } from '../../seeds/options.js';
import { TableProfile } from '../../typing/table.js';
import { checkHeader, findHeader, SAMPLE_ROWS, type Shape, shapesOf, tooManyCells } from '../header.js';
import { Archive } from './archive.js';
import { sheetRows } from './sheet.js';
import { readWorkbook, type Sheet, type Workbook } from './workbook.js';

export async function readXlsx(file: InputFile, options: SeedOptions): Promise<TableData> {
  const archive = await Archive.open(file);
  const workbook = await readWorkbook(archive).finally(() => archive.close());
  const { sheet, sample } = await chooseSheet(file, workbook, options);
  const header = checkHeader(findHeader(sample, options.headerRow), options.headerRow, file);
  // A sheet does not store the empty cells at the end of a row, so its first row says little about the width.
  const names = options.headerRow === 0 ? numberedNames(sample) : header.names;

  const isData = (row: RawRow): boolean => {
    if (row.line <= header.line || row.cells.every(isBlank)) return false;
    const excess = tooManyCells(row, names.length);
    if (excess) file.fail(excess, { line: row.line, hint: 'give the column a name, or set header_row' });
    return true;
  };
  async function* batches(): AsyncGenerator<RawRow[]> {
    for await (const rows of sheetRows(file, workbook, sheet)) yield rows.filter(isData);
  }
  return new TableProfile({ names, batches }, options, file).readAll();
}

function numberedNames(sample: readonly Shape[]): string[] {
  return Array.from({ length: Math.max(...sample.map((row) => row.extent)) }, (_, at) => `column_${at + 1}`);
}

/** The sheet that was asked for, or else the first visible one that is not empty. */
async function chooseSheet(file: InputFile, workbook: Workbook, { sheet: wanted, headerRow = 0 }: SeedOptions) {
  const { sheets } = workbook;
  if (sheets.length === 0) file.fail('the file is not an xlsx workbook, or has no sheets');
  const names = sheets.map(({ name }) => name);
  const listed = `the sheets are ${names.map(shown).join(', ')}`;
  if (wanted !== undefined) {
    const named = sheets.find(({ name }) => name.trim().toLowerCase() === String(wanted).trim().toLowerCase());
    const sheet = named ?? (typeof wanted === 'number' ? sheets[wanted - 1] : undefined);
    const hint = didYouMean(String(wanted), names) ?? listed;
    if (!sheet) file.fail(`the workbook has no sheet ${shown(String(wanted))}`, { hint });
    return { sheet, sample: await sampleOf(sheetRows(file, workbook, sheet), headerRow) };
  }
  let chosen: { sheet: Sheet; sample: Shape[] } | undefined;
  for (const sheet of sheets.filter(({ isHidden }) => !isHidden)) {
    const sample = await sampleOf(sheetRows(file, workbook, sheet), headerRow);
    if (sample.length === 0) continue;
    if (chosen) {
      file.warn(`read only the sheet ${shown(chosen.sheet.name)}`, { hint: `choose one with sheet; ${listed}` });
      break;
    }
    chosen = { sheet, sample };
  }
  return chosen ?? file.fail('the workbook is empty', { hint: 'a seed needs at least a row of column names' });
}

async function sampleOf(batches: AsyncIterable<readonly RawRow[]>, firstLine: number): Promise<Shape[]> {
  const sample: RawRow[] = [];
  for await (const rows of batches) {
    for (const row of rows) {
      if (row.line < firstLine || row.cells.every(isBlank)) continue;
      if (row.line > (sample.at(-1)?.line ?? 0) + 1) sample.push({ cells: [], line: row.line - 1 });
      if (sample.push(row) >= SAMPLE_ROWS) return shapesOf(sample);
    }
  }
  return shapesOf(sample);
}
