import stringWidth from 'string-width';
import { printable } from '../../diagnostics/index.js';
import type { Answer } from '../../index.js';
import { cellText, isNumeric } from '../../targets/transfer/cells.js';
import type { Output } from '../io.js';
import type { Colours } from './terminal.js';
import { counted } from './words.js';

export const DISPLAY_LIMIT = 100;
/** Counting further would make a glance at a huge table slow. */
export const COUNT_UP_TO = 100_000;

const GAP = '  ';
const NARROWEST = 12;
/** A longer cell overflows its column, so that one of them does not pad every row. */
const WIDEST = 200;

/** Text on one line, with nothing in it that a terminal would obey. */
export function oneLine(text: string): string {
  return printable(text.replace(/\r\n?|\n/g, '\\n').replaceAll('\t', '\\t'));
}

export function shortened(text: string, width: number): string {
  if (text.length <= width * 4 && stringWidth(text) <= width) return text;
  let kept = '';
  let used = 1;
  for (const character of text) {
    used += stringWidth(character);
    if (used > width) return `${kept}…`;
    kept += character;
  }
  return text;
}

export function padded(text: string, width: number, toRight = false): string {
  const space = ' '.repeat(Math.max(0, width - stringWidth(text)));
  return toRight ? space + text : text + space;
}

/** A result in aligned columns. Given the `room` of a terminal, long text is cut with an ellipsis to fit. */
export function formatTable({ columns, rows }: Answer, colours: Colours, room?: number): string {
  const numeric = columns.map(isNumeric);
  const names = columns.map(({ name }) => oneLine(name));
  const body = rows.map((row) => row.map((cell) => oneLine(cellText(cell))));
  const natural = names.map((name, at) =>
    body.reduce((widest, line) => Math.max(widest, stringWidth(line[at] ?? '')), Math.max(1, stringWidth(name))),
  );
  const mayCut = columns.map(({ category }) => room !== undefined && ['text', 'other'].includes(category));
  const widthsAt = (cap: number) => natural.map((width, at) => Math.min(width, mayCut[at] ? cap : WIDEST));
  const fits = (cap: number) => widthsAt(cap).reduce((sum, width) => sum + width + GAP.length, 0) <= (room ?? 0) + 1;
  let cap = WIDEST;
  while (room !== undefined && cap > NARROWEST && !fits(cap)) cap--;
  const widths = widthsAt(cap);
  const line = (texts: readonly string[], paint: (text: string, at: number) => string) =>
    texts
      .map((text, at) => {
        const shown = mayCut[at] ? shortened(text, cap) : text;
        const isOpenEnded = at === texts.length - 1 && !numeric[at];
        return paint(isOpenEnded ? shown : padded(shown, widths[at] ?? 0, numeric[at]), at);
      })
      .join(GAP);
  const lines = [
    line(names, (text) => colours.bold(text)),
    colours.dim(widths.map((width) => '-'.repeat(width)).join(GAP)),
    ...body.map((texts, row) => line(texts, (text, at) => (rows[row]?.[at] === null ? colours.dim(text) : text))),
  ];
  return `${lines.join('\n')}\n`;
}

/** What the display limit left out, if anything. */
export function cutNotice({ rows, cut }: Answer): string | undefined {
  if (!cut) return undefined;
  const total = cut.exact
    ? counted(cut.total, 'row')
    : `more than ${counted(Math.max(COUNT_UP_TO, rows.length), 'row')}`;
  return `showing the first ${rows.length} of ${total}`;
}

export function roomOf(stream: Output): number | undefined {
  return stream.isTTY ? stream.columns || 80 : undefined;
}

/** Waits for the reader, and gives false once it has gone, as `head` does. */
export function pipeTo(stream: Output): (text: string) => Promise<boolean> {
  return (text) => new Promise((resolve) => stream.write(text, (problem) => resolve(!problem)));
}
