import { SlsbError } from '../../../diagnostics/index.js';
import { Reporter } from '../../input-file.js';
import type { SeedOptions } from '../../seeds/options.js';
import { conventionsOf } from '../../typing/conventions.js';
import {
  checkHeader,
  findHeader,
  type Header,
  isPhrase,
  looksLikeValue,
  namesValues,
  SAMPLE_ROWS,
  type Shape,
  shapesOf,
} from '../header.js';
import type { DecodedText } from '../text.js';
import { type CsvRecord, CsvScanner, type Syntax } from './scanner.js';

export interface Layout {
  readonly syntax: Syntax;
  readonly header: Header;
}

interface Candidate {
  readonly delimiter: string;
  readonly header: Header | undefined;
  readonly first: Shape | undefined;
  readonly body: readonly Shape[];
}

/** In order of preference: the rarer a character is in ordinary text, the less likely it splits rows by chance. */
const DELIMITERS = ['\t', ';', ',', '|'];
/** Stands for the separator of a file with one column. The scanner lets no NUL through. */
export const NO_DELIMITER = '\0';
const SAMPLE_LENGTH = 4 * 1024 * 1024;

/** Works out the separator, the header and the padding from the first rows. */
export function detectLayout(text: DecodedText, options: SeedOptions, usual: string, reporter: Reporter): Layout {
  const quote = options.quote ?? '"';
  const { detectsLayout, tidiesRows } = conventionsOf(options);
  const [head = ''] = text.chunks();
  const separatorLine = /^("?)sep=([^\r\n])\1[^\w\r\n]*[\r\n]/i.exec(head);
  const stated = options.delimiter ?? separatorLine?.[2] ?? (detectsLayout ? undefined : usual);

  const read = (delimiter: string, problems: Reporter, isTrial: boolean): Candidate => {
    const skipped = Math.max(separatorLine ? 1 : 0, (options.headerRow ?? 0) - 1);
    const rows = shapesOf(sample(text, { delimiter, quote, trim: false }, skipped, problems, isTrial));
    const header = findHeader(rows, options.headerRow ?? (detectsLayout ? undefined : rows[0]?.line));
    return { delimiter, header, first: rows[0], body: rows.filter((row) => row.line > (header?.line ?? 0)) };
  };
  const attempt = (delimiter: string) => read(delimiter, new Reporter(reporter.displayPath), true);

  let chosen =
    stated === undefined ? best(DELIMITERS.filter((mark) => head.includes(mark)).map(attempt), usual) : undefined;
  chosen ??= read(stated ?? usual, reporter, false);
  if (stated === undefined && isDecimalCommaColumn(chosen, options)) {
    chosen = attempt(NO_DELIMITER);
    if (!options.decimalMark) {
      reporter.warn('the header names one column, so the commas below it were read as decimal commas', {
        hint: 'set decimal_mark: "," to confirm it, or name the second column',
      });
    }
  }
  const unused = DELIMITERS.find((mark) => mark !== chosen.delimiter && fillsOneColumn(chosen, mark));
  if (stated === undefined && unused) {
    const hint = `set delimiter: "${usual === ',' ? ',' : '\\t'}" to confirm it, or set delimiter and header_row`;
    reporter.warn(`read as one column, though every row holds ${JSON.stringify(unused)}`, { hint });
  }
  const trim = options.trim ?? (detectsLayout && isPaddedThroughout(chosen));
  const header = checkHeader(chosen.header, options.headerRow, reporter);
  return { syntax: { delimiter: chosen.delimiter, quote, trim, keepsLineEnds: !tidiesRows }, header };
}

/** The first records after `skipped` lines. A trial ends quietly at a fault, which may be the wrong separator's. */
function sample(text: DecodedText, syntax: Syntax, skipped: number, reporter: Reporter, isTrial: boolean): CsvRecord[] {
  const scanner = new CsvScanner(text.chunks(), syntax, reporter);
  const records: CsvRecord[] = [];
  let [filled, length] = [0, 0];
  const wantsMore = () => filled < SAMPLE_ROWS && (length < SAMPLE_LENGTH || filled < 2);
  try {
    while (wantsMore() && scanner.fill()) {
      for (let record = scanner.next(); record; record = wantsMore() ? scanner.next() : undefined) {
        if (record.line <= skipped) continue;
        const written = record.cells.join('');
        const isEmpty = written.trim() === '';
        // One empty row marks a gap as well as many do.
        if (!isEmpty || records.at(-1)?.cells.length !== 0) records.push(isEmpty ? { ...record, cells: [] } : record);
        if (!isEmpty) [filled, length] = [filled + 1, length + written.length + record.cells.length];
      }
    }
  } catch (thrown) {
    if (!isTrial || !(thrown instanceof SlsbError)) throw thrown;
  } finally {
    scanner.close();
  }
  return records;
}

/** Any separator that splits the header beats none, so that a ragged file is refused and not read as one column. */
function best(candidates: readonly Candidate[], usual: string): Candidate | undefined {
  const plausible = candidates.filter(({ delimiter, header, first, body }) => {
    if (!header || header.names.length < 2) return false;
    if (!header.isDoubtful || delimiter === usual || delimiter === '\t' || (first && isPhrase(first))) return true;
    // Otherwise this may be one column of lists, such as `a|b`, under its name.
    return header.names.length > 2 || namesValues({ cells: header.names }, body);
  });
  if (plausible.length < 2) return plausible[0];
  const ranked = plausible.map((candidate) => ({ candidate, merits: meritsOf(candidate) }));
  ranked.sort((a, b) => b.merits.map((merit, at) => merit - (a.merits[at] ?? 0)).find((gap) => gap !== 0) ?? 0);
  return ranked[0]?.candidate;
}

/** Compared in order, the higher the better. */
function meritsOf({ header, body }: Candidate): number[] {
  const width = header?.names.length ?? 0;
  const share = (holds: (row: Shape) => boolean) => body.filter(holds).length / Math.max(1, body.length);
  const splits = share((row) => row.cells.length > 1);
  return [
    Number(splits >= 0.5),
    Number(!header?.isDoubtful),
    share((row) => row.extent <= width && row.cells.length >= width),
    share((row) => row.cells.some(looksLikeValue)),
    width,
  ];
}

/** One column of numbers such as `1,5`, as a spreadsheet saves it where the separator would be a semicolon. */
function isDecimalCommaColumn({ delimiter, header, body }: Candidate, options: SeedOptions): boolean {
  if (delimiter !== ',' || header?.names.length !== 1 || options.decimalMark === '.') return false;
  if (!body.every((row) => /^-?\d[\d.]*(,\d+)?$/.test(row.cells.join(',')))) return false;
  const split = body.filter((row) => row.cells.length === 2).length;
  return options.decimalMark === ',' || (split > 1 && 2 * split > body.length);
}

function fillsOneColumn({ header, body }: Candidate, mark: string): boolean {
  const holdsMark = (row: Shape) => row.cells.length === 1 && row.cells[0]?.includes(mark);
  return mark !== ',' && header?.names.length === 1 && body.length > 1 && body.every(holdsMark);
}

/** Spaces belong to the layout, not to the values, when the header and most rows have them. */
function isPaddedThroughout({ header, body }: Candidate): boolean {
  const isPadded = (cells: readonly string[]) => cells.some((cell) => cell !== cell.trim());
  return isPadded(header?.names ?? []) && 2 * body.filter((row) => isPadded(row.cells)).length > body.length;
}
