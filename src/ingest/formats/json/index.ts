import { didYouMean } from '../../../diagnostics/index.js';
import type { TableData } from '../../../targets/index.js';
import { CHUNK_BYTES, type InputFile, type Reporter, shown } from '../../input-file.js';
import { BATCH_CELLS, MAX_COLUMNS, type RawCell, type RawRow, type RawTable, textOf } from '../../raw-table.js';
import type { SeedOptions } from '../../seeds/options.js';
import { TableProfile } from '../../typing/table.js';
import { tooManyCells } from '../header.js';
import { decodeText } from '../text.js';
import { JsonTokens } from './tokens.js';
import { wrapperFields } from './wrapper.js';

/** Reads one JSON document or a sequence of them. Only a lone document is searched for the rows it may wrap. */
export async function readJson(file: InputFile, options: SeedOptions, isLines: boolean): Promise<TableData> {
  const text = await decodeText(file, options.encoding);
  const open = () => new JsonTokens(text.chunks(), file);
  const stated = options.rowsPath?.split('.').filter((key) => key !== '');
  const path = stated ?? (isLines ? [] : findRows(open(), file));
  const table = new JsonTable(open, path, isLines && !stated && !startsWithObjects(open()), options, file);
  return new TableProfile(table, options, file).readAll();
}

/** A whole array of rows is often saved under a JSON Lines name. */
function startsWithObjects(tokens: JsonTokens): boolean {
  try {
    return tokens.accept('[') && tokens.peek() === '{';
  } finally {
    tokens.close();
  }
}

/** The path to the one array of objects inside a lone object such as `{"data": […]}`. */
function findRows(tokens: JsonTokens, reporter: Reporter): readonly string[] {
  const paths: (readonly string[])[] = [];
  let hasMore = false;
  try {
    if (tokens.peek() !== '{') return [];
    for (const { path, holds } of wrapperFields(tokens)) {
      if (holds === 'rows') paths.push(path);
      else hasMore = true;
    }
    if (tokens.peek() !== '') return [];
  } finally {
    tokens.close();
  }
  const [first = [], second] = paths;
  const hint = `set rows_path: "${first.join('.')}", or rows_path: "" to read the document as one row`;
  if (second) {
    const names = paths.slice(0, 5).map((path) => shown(path.join('.')));
    reporter.fail(`the rows may be under any of ${names.join(', ')}`, { hint });
  }
  if (first.length > 0 && hasMore) reporter.warn(`read only the rows under ${shown(first.join('.'))}`, { hint });
  return first;
}

/** A row is an object, an array under a first array of names, or a single value. */
class JsonTable implements RawTable {
  readonly names: string[] = [];
  private readonly positions = new Map<string, number>();

  constructor(
    private readonly open: () => JsonTokens,
    private readonly path: readonly string[],
    private readonly isLines: boolean,
    private readonly options: SeedOptions,
    private readonly reporter: Reporter,
  ) {}

  *batches(): Generator<RawRow[]> {
    const tokens = this.open();
    try {
      let [rows, start]: [RawRow[], number] = [[], 0];
      for (const row of this.rows(tokens)) {
        rows.push(row);
        if (tokens.offset - start < CHUNK_BYTES && rows.length * this.names.length < BATCH_CELLS) continue;
        yield rows;
        [rows, start] = [[], tokens.offset];
      }
      if (this.names.length === 0) this.nameEmptyTable();
      yield rows;
    } finally {
      tokens.close();
    }
  }

  private nameEmptyTable(): void {
    this.names.push(...Object.keys(this.options.columnTypes ?? {}));
    if (this.names.length > 0) return;
    this.reporter.fail('there are no rows to take column names from', { hint: 'name the columns in column_types' });
  }

  private *rows(tokens: JsonTokens): Generator<RawRow> {
    let shape: string | undefined;
    while (tokens.peek() !== '') {
      for (const _ of this.stepToRows(tokens, this.path)) {
        const first = tokens.peek();
        const { line } = tokens;
        if (first !== '{' && first !== '[') {
          const cell = cellOf(tokens);
          if (cell === null && shape !== 'a single value') continue;
          shape = this.sameShape(shape, 'a single value', line);
          this.position('value', line);
          yield { line, cells: [cell] };
        } else if (first === '{') {
          shape = this.sameShape(shape, 'an object', line);
          yield { line, cells: this.objectCells(tokens) };
        } else {
          const row = { line, cells: Array.from(tokens.items('['), () => cellOf(tokens)) };
          const isHeader = shape === undefined && this.takeNames(row);
          shape = this.sameShape(shape, 'an array', line);
          const excess = tooManyCells(row, this.names.length);
          if (excess) this.reporter.fail(excess, { line });
          if (!isHeader) yield row;
        }
      }
    }
  }

  private sameShape(earlier: string | undefined, shape: string, line: number): string {
    if (earlier && earlier !== shape) this.reporter.fail(`this row is ${shape}, but the first is ${earlier}`, { line });
    return shape;
  }

  /** Stops before each row of the next document. */
  private *stepToRows(tokens: JsonTokens, [wanted, ...rest]: readonly string[]): Generator<void> {
    if (wanted === undefined) {
      if (tokens.peek() === '[' && !this.isLines) yield* tokens.items('[');
      else yield;
      return;
    }
    const [first, line] = [tokens.peek(), tokens.line];
    const keys: string[] = [];
    let [index, isFound] = [0, false];
    for (const _ of first === '{' || first === '[' ? tokens.items(first) : []) {
      const key = first === '{' ? tokens.key() : String(index++);
      if (keys.length < 100) keys.push(key);
      isFound ||= key === wanted;
      if (key === wanted) yield* this.stepToRows(tokens, rest);
      else tokens.value(false);
    }
    if (isFound) return;
    this.reporter.fail(`rows_path names ${shown(wanted)}, which is not here`, { line, hint: didYouMean(wanted, keys) });
  }

  private objectCells(tokens: JsonTokens): RawCell[] {
    const cells: RawCell[] = [];
    for (const _ of tokens.items('{')) {
      const key = tokens.key();
      const at = this.position(key, tokens.line);
      if (cells[at] !== undefined) tokens.fail(`this row has the key ${shown(key)} twice`);
      cells[at] = cellOf(tokens);
    }
    return cells;
  }

  /** Names the columns after the first array, and tells whether it held their names. */
  private takeNames({ cells, line }: RawRow): boolean {
    if (cells.length > MAX_COLUMNS) this.reporter.fail(`the table has more than ${MAX_COLUMNS} columns`, { line });
    const isText = (cell: RawCell) => typeof cell === 'object' && cell?.kind === 'string';
    const isHeader = this.options.headerRow !== 0 && cells.every(isText);
    if (this.names.length === 0)
      this.names.push(...cells.map((cell, at) => (isHeader ? textOf(cell) : `column_${at + 1}`)));
    return isHeader;
  }

  private position(key: string, line: number): number {
    const known = this.positions.get(key);
    if (known !== undefined) return known;
    if (this.names.length >= MAX_COLUMNS)
      this.reporter.fail(`the table has more than ${MAX_COLUMNS} columns`, { line });
    this.positions.set(key, this.names.length);
    return this.names.push(key) - 1;
  }
}

function cellOf(tokens: JsonTokens): RawCell {
  const first = tokens.peek();
  if (first === '"') return { kind: 'string', text: tokens.string() };
  if (first === '[' || first === '{') return { kind: 'string', text: tokens.value() };
  const word = tokens.scalar();
  if (word === 'null') return null;
  return word === 'true' || word === 'false' ? word : { kind: 'number', text: word };
}
