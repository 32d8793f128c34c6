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

/** The last publication of a relation. Having one is what makes the relation slsb's own. */
export interface NodeRecord extends Parts {
  readonly name: string;
  readonly relation: Relation;
  readonly materialized: string;
  /** New at each publication. */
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

/** Left by a build after which another would do nothing: all that this depends on, and what that build would report. */
export interface Receipt {
  /** A hash of the program, the project's files, the variables, the target and these environment variables. */
  readonly origin: string;
  readonly environmentVariables: readonly string[];
  /** Hashes of the contents of seeds and data files. */
  readonly files: KnownFiles;
  /** The functions that were called, none of them volatile. */
  readonly functions: readonly string[];
  /** A hash of what the state said of the nodes and tests. */
  readonly versions: string;
  /** Ids, and where each node's records are kept. Parents first. */
  readonly nodes: readonly (readonly [id: string, key: string])[];
  readonly tests: readonly (readonly [id: string, name: string])[];
}

export interface KnownFiles {
  readonly byPattern: Readonly<Record<string, string | undefined>>;
  readonly byPath: Readonly<Record<string, string | undefined>>;
}

export interface Records {
  readonly format: number;
  readonly node: NodeRecord;
  readonly stamp: StampRecord;
  readonly touch: TouchRecord;
  readonly test: TestRecord;
  readonly run: RunRecord;
  readonly receipt: Receipt;
  /** The token of the warehouse's last seal. */
  readonly seal: string;
}

/** A record on its way into the log. A later one of the same kind and name replaces it. */
export type Entry = { [Kind in keyof Records]: { kind: Kind; name: string; body: Records[Kind] } }[keyof Records];
