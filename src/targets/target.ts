import type { Queryable, Relation } from '../sql/index.js';
import type { Dialect } from './dialect.js';
import type { Exploration } from './exploration.js';
import type { Session } from './session.js';
import type { UserObjects } from './user-objects.js';
import type { WriteTracer } from './write-tracer.js';

/** A place to build in. Making one loads no driver and opens no connection. */
export interface Target {
  readonly info: TargetInfo;
  readonly dialect: Dialect;
  readonly capabilities: Capabilities;
  /** Those of its settings that can change what a query gives, as `name=value`. Complete only once it was opened. */
  readonly resultSettings: readonly string[];
  /** Absent where whoever may build may also keep the state in its usual schema. */
  readonly stateRights?: StateRights;
  readonly exploration?: Exploration;
  readonly writeTracer: WriteTracer;
  /** Missing where users have no types or operators, and cannot hide a built-in function. */
  userObjects?(): Promise<UserObjects>;
  open(options: OpenOptions): Promise<Warehouse>;
}

/** What a database with roles says about the table that holds the state. */
export interface StateRights {
  /** Whether the session may create a table in the schema, and the schema too if it is missing. */
  mayCreateIn(session: Queryable, schema: string): Promise<boolean>;
  /** After the table could not be read: fails with the rights that the session lacks, if that was the cause. */
  explainRefusal(session: Queryable, table: Relation): Promise<void>;
  /** Sees to it that rows can be added to the table and deleted from it, or fails with what is missing. */
  makeWritable(session: Queryable, table: Relation): Promise<void>;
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
