import type { Text } from '../diagnostics/index.js';
import type { Category } from './types.js';

export interface Column {
  readonly name: string;
  /** In the database's own words, fit for CAST and ADD COLUMN. */
  readonly type: string;
  readonly category: Category;
}

/** An integer is a number while that is exact, and a bigint beyond. */
export type Cell = null | boolean | number | bigint | string | readonly Cell[] | { readonly [key: string]: Cell };
export type Row = readonly Cell[];

export interface QueryResult {
  /** Empty for a statement that gives no rows. */
  readonly columns: readonly Column[];
  readonly rows: readonly Row[];
  /** Rows that the statement wrote, where the database tells. */
  readonly changed?: number;
}

/** A result read piece by piece, in bounded memory. Its session is busy until the loop over `batches` ends. */
export interface RowStream {
  readonly columns: readonly Column[];
  readonly batches: AsyncIterable<readonly Row[]>;
}

/** Runs one statement at a time. A refusal is a `DatabaseError`. */
export interface Queryable {
  /** `$1`, `$2` … take `parameters`. */
  query(statement: Text, parameters?: readonly Cell[]): Promise<QueryResult>;
  /** Binds a statement without running it, and gives its columns. A failure leaves an open draft usable. */
  describe(statement: Text): Promise<Column[]>;
}
