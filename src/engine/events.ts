import type { Diagnostic } from '../diagnostics/index.js';

export type NodeStatus = 'built' | 'unchanged' | 'failed' | 'blocked';
export type TestStatus = 'passed' | 'warned' | 'unchanged' | 'failed' | 'blocked';

interface Outcome {
  readonly id: string;
  readonly name: string;
  readonly reason: string;
  readonly ms: number;
  readonly diagnostics: readonly Diagnostic[];
}

/** The end of a seed, model or snapshot, or of a source function's fetch. `built` is said only once the table is published. */
export interface NodeResult extends Outcome {
  readonly event: 'node' | 'fetch';
  readonly status: NodeStatus;
  readonly materialized: string;
  /** Rows written, where the database tells. */
  readonly rows?: number;
  /** Milliseconds from the start of the build to the start of this node. */
  readonly startedMs?: number;
}

export interface TestResult extends Outcome {
  readonly event: 'test';
  readonly status: TestStatus;
  readonly failures?: number;
}

export type BuildEvent =
  | NodeResult
  | TestResult
  /** How many node results will follow. */
  | { readonly event: 'planned'; readonly nodes: number }
  /** A node may start more than once, when its work is repeated. */
  | { readonly event: 'started'; readonly name: string }
  /** A problem that belongs to no node. */
  | { readonly event: 'diagnostic'; readonly diagnostic: Diagnostic };

export interface BuildResult {
  readonly id: string;
  /** Nothing failed, and the build was not interrupted. */
  readonly ok: boolean;
  readonly interrupted: boolean;
  readonly startedAt: Date;
  readonly ms: number;
  readonly nodes: readonly NodeResult[];
  readonly tests: readonly TestResult[];
  /** Those that belong to no node, such as a failed on-run-end statement. */
  readonly diagnostics: readonly Diagnostic[];
}

export const NOTHING_CHANGED = 'nothing changed';

export function unchangedTest(id: string, name: string): TestResult {
  return {
    event: 'test',
    id,
    name,
    status: 'unchanged',
    reason: 'passed on these rows before',
    ms: 0,
    diagnostics: [],
  };
}
