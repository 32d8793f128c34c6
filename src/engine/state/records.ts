import type { Relation } from '../../sql/index.js';
import type { TablePart } from '../../targets/contents.js';

/** Raised when a release stores something that an earlier one would misread. */
export const STATE_FORMAT = 1;

/** Hashes of what a node was built from. */
export interface Parts {
  readonly sql: string;
  /** Of the same SQL without comments and spacing. Release 0.1.0 left it out. */
  readonly tokens?: string;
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
  /** For an incremental model: one of its hooks changed its rows. */
  readonly hookChangedRows?: boolean;
  /** Set until the hooks that run after the commit have succeeded. */
  readonly hooksPending?: boolean;
  /** New at each publication that may have changed its rows. */
  readonly version: string;
  /** The versions before it, latest first, for as long as each was replaced as slsb had left it. */
  readonly follows?: readonly string[];
  /** The version of each input that it saw, by id; empty where that was unknown. */
  readonly inputs: Readonly<Record<string, string>>;
  /** For a view, the ids of the nodes that it reads through snippets. */
  readonly inlined?: readonly string[];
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
  /** A `quick` one misses writes to a large table. Release 0.1.0 took only those, and did not say so. */
  readonly depth?: 'whole' | 'quick';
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

export interface TestRecord extends Partial<Pick<NodeRecord, 'sql' | 'tokens' | 'inputs' | 'ms'>> {
  /** A hash of all else that the result depends on; empty where it may not be reused. */
  readonly signature: string;
  readonly status: 'passed' | 'warned' | 'failed';
  readonly failures?: number;
  readonly ranAt: string;
}

/** What a node or a test read when it last ran, or what it was since found to read with the same result. */
export interface ReadingRecord {
  /** Names that run. The record is void after any other. */
  readonly of: string;
  /** They take the place of those in the run's own record. */
  readonly inputs: Readonly<Record<string, string>>;
  /** The version of each outside table, by its name as written. */
  readonly outside: Readonly<Record<string, string>>;
  /** From the database's binder. Without them, only versions can be compared. */
  readonly meaning?: string;
  readonly parts?: readonly PartRecord[];
}

/** At least those columns of a table that a query reads, and what they held. */
export interface PartRecord extends TablePart {
  readonly relation: Relation;
  /** Only for a node's table. */
  readonly version?: string;
  /** Missing until it is needed, and where it would cost more than it can save. */
  readonly digest?: string;
  /** Of a node's table that is made anew each time. */
  readonly rows?: number;
  /** For an outside table, short digests by which to name what changed: of each column, and under '' of the row count. */
  readonly each?: Readonly<Record<string, string>>;
  /** The reader is a view, which shows the rows of this large table as they are, so that they need no comparing. */
  readonly isShown?: boolean;
}

/** How long a check of a table took. */
export interface PaceRecord {
  /** As a multiple of what the target expected. */
  readonly factor: number;
  readonly measuredAt: string;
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
  /** Under the name of a node's other records, or a test's id. */
  readonly reading: ReadingRecord;
  readonly pace: PaceRecord;
  /** The stamps that outside tables had at a seal, by the key of each. */
  readonly sealed: { readonly token: string; readonly stamps: Readonly<Record<string, string>> };
  readonly run: RunRecord;
  /** The token of the warehouse's last seal. */
  readonly seal: string;
}

/** A record on its way into the log. A later one of the same kind and name replaces it. */
export type Entry = { [Kind in keyof Records]: { kind: Kind; name: string; body: Records[Kind] } }[keyof Records];
