import type { Relation } from '../../sql/index.js';

/** Raised when a release stores something that an earlier one would misread. */
export const STATE_FORMAT = 1;

/** Hashes of what a node was built from. */
export interface Parts {
  readonly sql: string;
  readonly config: string;
  readonly hooks: string;
  /** By path or pattern. */
  readonly files: Readonly<Record<string, string>>;
}

/** The last publication of a relation. */
export interface NodeRecord extends Parts {
  readonly name: string;
  readonly relation: Relation;
  readonly materialized: string;
  /** The `name` of the project that built it, or empty for one without. Release 0.1.0 left it out. */
  readonly project?: string;
  /** For a table that builds add to: whether its config forbade a full refresh. */
  readonly protected?: boolean;
  /** The build added to rows that were there. */
  readonly continued?: boolean;
  /** Set until the hooks that run after the commit have succeeded. */
  readonly hooksPending?: boolean;
  /** New at each publication that may have changed its rows. */
  readonly version: string;
  /** The version of each input that it saw, by id; empty where that was unknown. */
  readonly inputs: Readonly<Record<string, string>>;
  /** For an incremental model, the hash of the SQL that made its oldest rows. */
  readonly origin?: string;
  readonly reason: string;
  readonly builtAt: string;
  readonly ms: number;
  readonly rows?: number;
}

/** How a version of a relation looked in the catalog after the build that published it. */
export interface StampRecord {
  readonly version: string;
  readonly stamp: string;
}

/** Which relation a version was published as, where the database tells relations of one name apart. */
export interface IdentityRecord {
  readonly version: string;
  readonly identity: string;
  /** That of the state's own table. A restored database has new identities throughout, so the record is then void. */
  readonly state: string;
}

/** A version of a relation that was written to by something other than its node. */
export interface TouchRecord {
  readonly version: string;
}

export interface TestRecord {
  /** A hash of the test and the versions of its inputs; empty where a result may not be reused. */
  readonly signature: string;
  readonly status: 'passed' | 'warned' | 'failed';
  readonly failures?: number;
  readonly ranAt: string;
}

export interface RunRecord {
  readonly id: string;
  readonly command: string;
  readonly startedAt: string;
  readonly ms: number;
  readonly status: 'ok' | 'failed' | 'interrupted';
  /** Nodes by status. */
  readonly counts: Readonly<Record<string, number>>;
  readonly rows: number;
  /** Nodes that were built or failed, and tests that failed. */
  readonly items: readonly RunItem[];
}

export interface RunItem {
  readonly name: string;
  readonly kind: 'node' | 'fetch' | 'test';
  readonly status: string;
  readonly reason: string;
  readonly ms: number;
  readonly startedMs?: number;
  readonly rows?: number;
}

export interface Records {
  readonly format: number;
  readonly node: NodeRecord;
  readonly stamp: StampRecord;
  readonly identity: IdentityRecord;
  readonly touch: TouchRecord;
  /** The project that owns the relations whose records name none. */
  readonly heir: string;
  readonly test: TestRecord;
  readonly run: RunRecord;
  /** The token of the warehouse's last seal. */
  readonly seal: string;
}

/** A record on its way into the log. A later one of the same kind and name replaces it. */
export type Entry = { [Kind in keyof Records]: { kind: Kind; name: string; body: Records[Kind] } }[keyof Records];
