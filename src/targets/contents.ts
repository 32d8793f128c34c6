import type { Text } from '../diagnostics/index.js';
import type { Relation } from '../sql/index.js';

/** Tables of up to this many rows are always compared by what they hold. */
export const SMALL_TABLE = 10_000;

/** A query, or all of the table or view that a name means, as SQL. */
export type Probe = { readonly query: Text } | { readonly name: string };

/** Some of a table's columns, by their stored names. Without any, only the number of rows counts. */
export interface TablePart {
  readonly columns: readonly string[];
  /** The order in which the rows are stored counts too. */
  readonly ordered?: boolean;
}

/** What the database's binder says about a probe, with every view replaced by what it reads. */
export interface Binding {
  /** Two probes of the same text and the same meaning give the same rows, if these parts hold the same. */
  readonly meaning: string;
  readonly tables: readonly (TablePart & { readonly relation: Relation })[];
  /** For a name: the lower-case functions that its views call, and whatever else may make them give other rows. */
  readonly functions: readonly string[];
  readonly volatile?: string;
}

export interface TableSize {
  readonly rows: number;
  readonly columns: number;
}

export interface OutsideStamp {
  /** Equal only if the table holds the same rows in the same order. */
  readonly stamp: string;
  /** A count that may lag. If it moves, rows may have come and gone again, which the stamp would not show. */
  readonly deletions?: string;
}

/**
 * Tells what queries read and what tables hold. It sees the session's open draft, and leaves it as it was. Where the
 * database refuses or cannot tell, the answer is `undefined`.
 */
export interface Contents {
  /** A guess at the time of `stamp` or of one part of `digests`, for as long as none has been measured. */
  expectedMs(check: 'stamp' | 'digest', size: TableSize): number;
  bind(probes: readonly Probe[]): Promise<(Binding | undefined)[]>;
  /** An estimate that reads next to nothing. It is at most `SMALL_TABLE` exactly if the table is small. */
  size(table: Relation): Promise<TableSize | undefined>;
  stamp(table: Relation): Promise<OutsideStamp | undefined>;
  /** A hash of these columns in any one row. */
  firstRow(table: Relation, columns: readonly string[]): Promise<string | undefined>;
  /** Whether some row has that hash. Stops at the first, and does not wait for a lock. */
  holdsRow(table: Relation, columns: readonly string[], hash: string): Promise<boolean>;
  /** In one scan. Two digests are equal only if every value is the same to the last bit, beside the same others. */
  digests(table: Relation, parts: readonly TablePart[]): Promise<(string | undefined)[]>;
}
