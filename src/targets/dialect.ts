import type { Text } from '../diagnostics/index.js';
import type { Index, Naming, Relation } from '../sql/index.js';
import type { RelationKind, RelationSpec } from './relations.js';
import type { ColumnType } from './table-data.js';

/** The SQL that differs between targets. */
export interface Dialect extends Naming {
  typeName(type: ColumnType): string;
  /** A condition that holds when two values of `type` are equal or both NULL, in a form that joins quickly. */
  sameValue(left: string, right: string, type: string): string;
  /** A date or timestamp as seconds since 1970, where `EXTRACT(epoch FROM …)` does not give that. */
  epochSeconds?(moment: string): string;
  /** Statements for a person to paste, with the effect of `Draft.create`. */
  createStatements(spec: RelationSpec): Text[];
  /** The statement with the effect of `Draft.index`; none where the target has no indexes. */
  indexStatement(relation: Relation, index: Index): string | undefined;
  mergeStatement(spec: MergeSpec): string;
  /** The ALTER that gives a column, by its stored name, another type. */
  columnTypeStatement(relation: Relation, column: string, type: string): string;
  /** None where the target cannot keep such a comment. */
  commentStatement(spec: CommentSpec): string | undefined;
  /** Statements that make a client's unqualified names resolve as a build's do. */
  sessionStatements(): string[];
}

/** Columns are given by their stored names. Every other text is SQL. */
export interface MergeSpec {
  readonly into: Relation;
  readonly alias: string;
  /** A table, or a query in parentheses. */
  readonly source: string;
  readonly sourceAlias: string;
  readonly on: string;
  /** What to set in the rows that match, and also meet `updateIf`. */
  readonly update: readonly Assignment[];
  readonly updateIf?: string;
  /** The row to add for each source row that matches none. */
  readonly insert?: readonly Assignment[];
}

export interface Assignment {
  readonly column: string;
  readonly value: string;
}

export interface CommentSpec {
  readonly relation: Relation;
  readonly kind: RelationKind;
  /** A stored name. Without it, the comment is the relation's own. */
  readonly column?: string;
  readonly text: string;
}
