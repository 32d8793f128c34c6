import type { Diagnostic, Text } from '../diagnostics/index.js';
import type { Cell, Index, Naming, Queryable, Relation, RowStream } from '../sql/index.js';
import type { Exploration } from './exploration.js';
import type { ColumnType, TableData } from './table-data.js';

/** A place to build in. Making one loads no driver and opens no connection. */
export interface Target {
  readonly info: TargetInfo;
  readonly dialect: Dialect;
  readonly capabilities: Capabilities;
  /** Those of its settings that can change what a query gives, as `name=value`. */
  readonly resultSettings: readonly string[];
  readonly exploration?: Exploration;
  open(options: OpenOptions): Promise<Warehouse>;
}

/** What templates and messages may know about a target. Holds no secret. */
export interface TargetInfo {
  /** As dbt names it: `duckdb`, `postgres`, `spark`. */
  readonly type: string;
  readonly database: string;
  /** Where models are built and unqualified names resolve. */
  readonly schema: string;
  /** For messages: the URL without credentials. */
  readonly display: string;
  /** More attributes for the `target` of templates, such as `host`, `port`, `user` and `path`. */
  readonly attributes: Readonly<Record<string, string | number>>;
}

export interface Capabilities {
  /** One draft can publish several relations in one step. */
  readonly atomicPublish: boolean;
  /** A commit costs more than a small model does, so small models should share one. */
  readonly groupCommits: boolean;
  /** Replacing a relation locks its readers out for a moment, so only new relations should share a commit. */
  readonly replacingBlocksReaders?: boolean;
  /** It has no triggers, and no scalar function writes to a table. */
  readonly runsNoHiddenCode?: boolean;
}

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

export interface OpenOptions {
  /**
   * `read` changes and creates nothing: a warehouse that does not exist yet looks empty.
   * `build` is `write` plus the target schema's build lock, which dies with the process.
   */
  readonly access: 'read' | 'write' | 'build';
  /** How long to wait for another holder before failing with the kind `locked`, naming it. */
  readonly waitMs?: number;
  /** Called once, when waiting starts. */
  readonly onWait?: (holder: string) => void;
  /** Ends the wait, for a holder or for a server. */
  readonly signal?: AbortSignal;
}

/** Shows that nobody wrote to a warehouse between one build and the next, which saves reading its stamps. */
export interface Seal {
  /** At opening. Equal to the last token that was set only if nothing has been written since. */
  readonly found: string | undefined;
  /** Has `record` store a new token, and then puts that on the warehouse. Any later write breaks it. */
  set(record: (token: string) => Promise<void>): Promise<void>;
}

export interface Warehouse {
  /** Only for a build whose lock keeps every other writer out. */
  readonly seal?: Seal;
  /** A new connection, whose unqualified names resolve in the target schema. */
  connect(): Promise<Session>;
  /** Closes every session and lets go of files and locks. */
  close(): Promise<void>;
}

export interface Session extends Queryable {
  stream(statement: Text, parameters?: readonly Cell[]): Promise<RowStream>;
  /** Every table and view of the target's database, system schemas aside, in one look-up. */
  relations(): Promise<CatalogRelation[]>;
  /**
   * For each relation, a cheap token that stays the same while nobody touches it, and changes when someone replaces
   * or alters it, or changes its rows in a way that the target can see without reading them.
   */
  stamps(relations: readonly CatalogRelation[]): Promise<string[]>;
  /** Those of the lower-case function names that may give another result for the same arguments, or are unknown. */
  volatileFunctions(names: readonly string[]): Promise<Set<string>>;
  /** Creates the schemas that are missing. Safe beside other builds that do the same. */
  ensureSchemas(schemas: readonly string[]): Promise<void>;
  /** Starts work that nobody else sees until it is published. A session has one draft at a time. */
  draft(options?: DraftOptions): Promise<Draft>;
  /** Stops the running statement, which then fails. */
  cancel(): Promise<void>;
  close(): Promise<void>;
}

export type RelationKind = 'table' | 'view';

export interface CatalogRelation extends Relation {
  readonly kind: RelationKind | 'materialized view' | 'other';
  /** About how many rows it had when the catalog was read, where that comes for free. */
  readonly estimatedRows?: number;
}

export interface DraftOptions {
  /** Whether slsb built this relation, and so will rebuild it. */
  readonly isManaged?: (relation: Relation) => boolean;
  /** Told after a publish of what holds for `subject` until it is rebuilt, such as that it reads an old table. */
  readonly onWarning?: (warning: Diagnostic, subject: Relation) => void;
}

/**
 * Unpublished work. Once a relation is created, loaded or amended here, the draft's statements that name it reach the
 * new version, however they qualify it. Everyone else sees the old one until `publish`.
 */
export interface Draft extends Queryable {
  /** Makes a relation anew, and gives its row count where the database tells. The definition may read the old one. */
  create(spec: RelationSpec): Promise<number | undefined>;
  /** Makes a table anew from rows, and gives their count. */
  load(relation: Relation, data: TableData, replaces?: CatalogRelation['kind']): Promise<number>;
  /** Announces statements that change an existing table in place. */
  amend(relation: Relation): Promise<void>;
  /** Makes a table that only this draft sees, by its unqualified name. It ends with the draft at the latest. */
  createTemporary(name: string, contents: Text | TableData): Promise<void>;
  dropTemporary(name: string): Promise<void>;
  /** Indexes a table that this draft made. Does nothing where the target has no indexes. */
  index(relation: Relation, index: Index): Promise<void>;
  /** Gives each named privilege to exactly these roles. Does nothing where the target has no roles. */
  grant(relation: Relation, grants: Readonly<Record<string, readonly string[]>>): Promise<void>;
  /** Shows everything to readers in one step, together with the effect of `bookkeeping`, which records state. */
  publish(bookkeeping: readonly string[]): Promise<void>;
  /** Undoes everything. Never fails, and may follow a failed `publish`. */
  discard(): Promise<void>;
}

export interface RelationSpec {
  readonly relation: Relation;
  readonly kind: RelationKind;
  /** What follows the name in CREATE: `AS SELECT …`, `(a, b) AS SELECT …` or `(id integer, …)`. */
  readonly definition: Text;
  /** The kind of the relation that has this name today. */
  readonly replaces?: CatalogRelation['kind'];
  /** The model's whole config, from which a target takes the keys that are its own. */
  readonly config?: Readonly<Record<string, unknown>>;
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
