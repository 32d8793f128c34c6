import type { ColumnType } from '../../targets/index.js';
import { type Literal, textOf } from '../raw-table.js';

export type DecimalMark = '.' | ',';

/** What the file as a whole says about how its numbers are written. */
export interface FileHints {
  readonly delimiter: string | undefined;
  /** The one decimal mark that other columns prove, if they agree. */
  readonly provenMark: DecimalMark | undefined;
}

/** Completes the sentence "column x …". */
export interface Doubt {
  readonly message: string;
  readonly hint: string;
}

export interface Conclusion {
  readonly type: ColumnType;
  /** A value as `TextRow` has it, or `undefined` if it does not fit the type. */
  convert(cell: string | Literal): string | null | undefined;
  /** Whether DuckDB's own cast reads every value, as it is written, the way `convert` does. */
  readonly isVerbatim: boolean;
  /** For numbers: the most digits that a value needs, which may be fewer than the type has. */
  readonly digits?: number;
  /** Set when the user chose the type, so that values may not fit: what they must be, and the way out. */
  readonly demand?: Doubt;
  readonly doubt?: Doubt;
}

export const ANY_TEXT = Symbol('any text');

/** Sees every value of a column that is not NULL, then decides its type. */
export interface ColumnProfile {
  readonly provenMark?: DecimalMark;
  add(cell: string | Literal): void;
  /** A pattern for texts that `add` would learn nothing from. It matches no quote, separator or line end. */
  settled(): string | typeof ANY_TEXT | undefined;
  conclude(hints: FileHints): Conclusion;
}

/** The theory that a column holds one kind of value. It is given trimmed text that is not empty. */
export interface Reading {
  readonly provenMark?: DecimalMark;
  /** Takes note of a value, or refuses it and stays as it was. */
  observe(text: string, kind?: Literal['kind']): boolean;
  /** As `ColumnProfile.settled`. */
  settled(): string | undefined;
  /** Gives no `reader` if the values are better left as text. */
  conclude(hints: FileHints): { readonly reader?: ValueReader; readonly doubt?: Doubt };
}

export interface ValueReader {
  readonly type: ColumnType;
  readonly isVerbatim: boolean;
  readonly digits?: number;
  read(text: string, kind?: Literal['kind']): string | undefined;
}

/** Lifts a reader of trimmed text to cells, of which the blank ones are NULL. */
export function cellReader(read: ValueReader['read']): Conclusion['convert'] {
  return (cell) => {
    const text = textOf(cell).trim();
    return text === '' ? null : read(text, typeof cell === 'string' ? undefined : cell.kind);
  };
}

export const AS_TEXT: Conclusion = {
  type: { kind: 'text' },
  convert: textOf,
  isVerbatim: true,
};
