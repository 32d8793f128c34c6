import type { RunRecord } from '../engine/state/records.js';

/** What the page shows. It is written into the page as JSON, where a node is named by its position in `nodes`. */
export interface SiteData {
  readonly project: string;
  readonly target: string;
  readonly generatedAt: string;
  /** What is missing from the page, and why. */
  readonly notices: readonly string[];
  /** Parents first. */
  readonly nodes: readonly SiteNode[];
  readonly files: readonly { readonly path: string; readonly text: string }[];
  readonly tables: readonly WarehouseTable[];
  /** Newest first. */
  readonly runs: readonly SiteRun[];
}

/** An `outside` table is read by the project but declared nowhere. A `function` is a call of a source function. */
export type NodeKind = 'model' | 'snippet' | 'seed' | 'snapshot' | 'source' | 'outside' | 'function' | 'metric';

export type RunStatus = 'built' | 'unchanged' | 'failed' | 'blocked' | 'never';

export interface GraphNode {
  readonly id: string;
  readonly name: string;
  readonly kind: NodeKind;
  readonly parents: readonly number[];
}

export interface SiteNode extends GraphNode {
  readonly materialized?: string;
  /** Whether a build adds to its rows. */
  readonly keepsRows?: boolean;
  readonly relation?: string;
  /** What names it after TO in a CHAIN. */
  readonly reference?: string;
  readonly path?: string;
  readonly tags: readonly string[];
  /** Markdown. */
  readonly description?: string;
  /** A position in `files`, and the line where the node starts. */
  readonly source?: { readonly file: number; readonly line: number };
  readonly compiled?: string;
  /** Why there is no compiled SQL. */
  readonly withheld?: string;
  readonly columns: readonly SiteColumn[];
  /** It may have more columns than those listed. */
  readonly open?: boolean;
  readonly tests: readonly SiteTest[];
  /** Missing for what is never built, and when the warehouse could not be read. */
  readonly status?: RunStatus;
  readonly build?: { readonly at: string; readonly ms: number; readonly reason: string; readonly rows?: number };
  readonly metric?: SiteMetric;
}

/** The positions of a node and of one of its columns. */
export type ColumnAddress = readonly [node: number, column: number];

export interface SiteColumn {
  readonly name: string;
  readonly type?: string;
  readonly description?: string;
  /** The columns whose values go into it, one node upstream. */
  readonly from: readonly ColumnAddress[];
  /** It is the result of an expression, not a copy. */
  readonly computed?: boolean;
  /** Why `from` may be incomplete. */
  readonly unknown?: string;
}

export interface SiteTest {
  readonly name: string;
  /** A generic test's name, `singular` or `unit`. */
  readonly type: string;
  readonly column?: string;
  readonly status?: 'passed' | 'warned' | 'failed';
  readonly failures?: number;
  readonly ranAt?: string;
}

export interface SiteMetric {
  readonly name: string;
  readonly collection: string;
  /** Another collection has a metric of this name. */
  readonly ambiguous: boolean;
  /** The columns that it appends. */
  readonly columns: readonly string[];
  readonly keys: readonly { readonly name: string; readonly meets: string }[];
}

export interface WarehouseTable {
  readonly schema: string;
  readonly name: string;
  readonly kind: string;
  readonly columns: readonly { readonly name: string; readonly type: string }[];
  readonly node?: number;
}

export interface SiteRun extends Omit<RunRecord, 'rows' | 'items'> {
  /** In order of their start. */
  readonly bars: readonly RunBar[];
  readonly failedTests: readonly string[];
}

export interface RunBar {
  readonly name: string;
  readonly node?: number;
  readonly status: 'built' | 'failed';
  readonly startedMs: number;
  readonly ms: number;
  /** It is on the chain of dependent nodes that took longest. */
  readonly critical?: boolean;
}

/** What a served page has beside its data. */
export interface LiveState {
  /** The page reloads when the server announces another. */
  readonly version: string;
  /** The errors that keep it from being current. */
  readonly problems: readonly string[];
}
