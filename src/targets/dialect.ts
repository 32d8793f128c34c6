import type { Text } from '../diagnostics/index.js';
import type { Column, Index, Naming, Relation } from '../sql/index.js';
import type { DatabaseError } from './database-error.js';
import type { RelationKind, RelationSpec } from './relations.js';
import type { ColumnType } from './table-data.js';

/** The SQL that differs between targets. */
export interface Dialect extends Naming {
  /** What the database keeps of a name that is too long for it, if it does not refuse it. */
  cutName(name: string): string;
  typeName(type: ColumnType): string;
  /** A condition that holds when two values of `type` are equal or both NULL, in a form that joins quickly. */
  sameValue(left: string, right: string, type: string): string;
  /** A condition that holds when two values of `type` differ, whether or not the type has an equality. */
  differentValue(left: string, right: string, type: string): string;
  readonly casts: Casts;
  /** The present time in UTC as a `timestamp`, where that type has no zone. */
  readonly utcClock?: string;
  /** A date or timestamp as seconds since 1970, where `EXTRACT(epoch FROM …)` does not give that. */
  epochSeconds?(moment: string): string;
  /** Statements for a person to paste, with the effect of `Draft.create`. */
  createStatements(spec: RelationSpec): Text[];
  /** The statement with the effect of `Draft.index`; none where the target has no indexes. */
  indexStatement(relation: Relation, index: Index): string | undefined;
  mergeStatement(spec: MergeSpec): string;
  /** `parameters` is what stands in the parentheses after its name. */
  tableFunctionStatement?(relation: Relation, parameters: Text, query: Text): Text;
  readonly hasMaterializedViews?: boolean;
  /** Where nodes can be built in attached databases: what makes a schema in one. A draft writes to only one database. */
  attachedSchemaStatement?(database: string, schema: string): string;
  /** What reads a query's rows in a draft, `count` at a time. */
  cursorStatements?(query: Text, count: number): { readonly open: Text; readonly next: string; readonly close: string };
  /** The ALTER that gives a column, by its stored name, another type. */
  columnTypeStatement(relation: Relation, column: string, type: string): string;
  /** What changes the columns of a table that a draft amends, when run in turn. Without it, the table is copied. */
  alterStatements?(relation: Relation, changes: ColumnChanges): string[];
  /** None where the target cannot keep such a comment. */
  commentStatement(spec: CommentSpec): string | undefined;
  /** Statements that make a client's unqualified names resolve as a build's do. */
  sessionStatements(): string[];
}

/** How a target turns values into other types. */
export interface Casts {
  /** The cast that gives NULL for a value that does not fit. A target without one has savepoints. */
  readonly lenient?: string;
  /** Without a lenient cast: whether a statement failed on such a value. */
  isBadValue?(failure: DatabaseError): boolean;
  /** A type that holds every number exactly. */
  readonly anyNumber?: string;
  /** Whether a cast between two lists, structs or the like exists, and leaves each part under its name. */
  keepsParts(from: string, to: string): boolean;
}

export interface ColumnChanges {
  readonly added: readonly Column[];
  readonly dropped: readonly Column[];
  /** `value` is SQL over the old row. `onlyIf` holds for all rows in sight, and must also for any that are hidden. */
  readonly retyped: readonly (Column & { readonly value: string; readonly onlyIf?: string })[];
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
