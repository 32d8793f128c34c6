import { printable } from '../../diagnostics/index.js';
import type { Cell, Column, Row, RowStream } from '../../targets/index.js';
import { cellJson, cellText, distinctNames, isNumeric } from '../../targets/transfer/cells.js';

export type TextFormat = 'csv' | 'json' | 'jsonl' | 'markdown';

export interface TextOptions {
  /** In CSV, puts an apostrophe before text that a spreadsheet would run as a formula. */
  readonly spreadsheetSafe?: boolean;
}

interface Layout {
  readonly head: string;
  row(row: Row, isFirst: boolean): string;
  readonly tail: string;
}

const PIECE_LENGTH = 1 << 16;
const FORMULA = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;

const LAYOUTS: Readonly<Record<TextFormat, (columns: readonly Column[], options: TextOptions) => Layout>> = {
  json(columns) {
    const object = objectWriter(columns);
    return { head: '[', row: (row, isFirst) => (isFirst ? object(row) : `,\n${object(row)}`), tail: ']\n' };
  },
  jsonl(columns) {
    const object = objectWriter(columns);
    return { head: '', row: (row) => `${object(row)}\n`, tail: '' };
  },
  csv(columns, { spreadsheetSafe }) {
    const numeric = columns.map(isNumeric);
    // A spreadsheet may start a new cell at a semicolon or a tab too.
    const special = spreadsheetSafe ? /[",;\t\r\n]/ : /[",\r\n]/;
    const field = (cell: Cell, isNumber = false) => {
      if (cell === null) return '';
      const plain = cellText(cell);
      if (isNumber) return plain;
      const text = spreadsheetSafe && FORMULA.test(plain) ? `'${plain}` : plain;
      // Empty text is quoted, which keeps it apart from NULL.
      return text === '' || special.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
    };
    const head = columns.length > 0 ? `${columns.map(({ name }) => field(name)).join(',')}\n` : '';
    return { head, row: (row) => `${row.map((cell, at) => field(cell, numeric[at])).join(',')}\n`, tail: '' };
  },
  markdown(columns) {
    const escaped = (text: string) =>
      printable(text.replace(/[\\|<>`*[\]&~]|(?<![a-z0-9])_|_(?![a-z0-9])/gi, '\\$&').replace(/\r\n?|\n/g, '<br>'));
    const line = (texts: readonly string[]) => `| ${texts.join(' | ')} |\n`;
    const rule = line(columns.map((column) => (isNumeric(column) ? '---:' : '---')));
    const head = columns.length > 0 ? line(columns.map(({ name }) => escaped(name))) + rule : '';
    return { head, row: (row) => line(row.map((cell) => escaped(cellText(cell)))), tail: '' };
  },
};

/** Writes a result in pieces of bounded size, and gives its row count. It stops once `write` gives false. */
export async function writeText(
  { columns, batches }: RowStream,
  format: TextFormat,
  options: TextOptions,
  write: (piece: string) => Promise<boolean>,
): Promise<number> {
  const layout = LAYOUTS[format](columns, options);
  let piece = layout.head;
  let count = 0;
  for await (const rows of batches) {
    for (const row of rows) {
      piece += layout.row(row, count++ === 0);
      if (piece.length < PIECE_LENGTH) continue;
      if (!(await write(piece))) return count;
      piece = '';
    }
  }
  await write(piece + layout.tail);
  return count;
}

function objectWriter(columns: readonly Column[]): (row: Row) => string {
  const keys = distinctNames(columns).map((name) => JSON.stringify(name));
  return (row) => `{${row.map((cell, at) => `${keys[at]}:${cellJson(cell, columns[at])}`).join(',')}}`;
}
