import type { Diagnostic, Text } from '../../diagnostics/index.js';
import type { BuildNode, MaterializationTraits } from '../../project/index.js';
import type { Queryable } from '../../sql/index.js';
import type { Column, Session, TableData } from '../../targets/index.js';
import type { Made, NodeBuild } from '../tables/node-build.js';

/** A way to build nodes. Without `make` and `script`, the relation is created anew from the node's query. */
export interface Materialization extends MaterializationTraits {
  /** What is wrong with a node's config. Needs no warehouse. */
  problems?(node: BuildNode): Diagnostic[];
  /** The node's rows, where they do not come from SQL. Read before its hooks run, which may need their columns. */
  read?(reading: Reading): Promise<TableData | undefined>;
  /** Makes or changes the relation in the draft, between the node's leading and trailing statements. */
  make?(build: NodeBuild, rows: TableData | undefined): Promise<Made>;
  /** What `slsb compile` shows in the place of `make`. */
  script?(scripting: Scripting): Promise<Text[]>;
  /** For `slsb check`: binds what a first build runs beside a query of these columns, and defines the stand-in. */
  bindFirst?(binding: Binding, columns: readonly Column[]): Promise<void>;
  /** The same for the query under `is_incremental()`. */
  bindIncrement?(binding: Binding, columns: readonly Column[]): Promise<void>;
}

export type Reading = Pick<NodeBuild, 'workspace' | 'node' | 'warn' | 'fetched'>;

export interface Scripting extends Pick<NodeBuild, 'workspace' | 'node' | 'code' | 'continues'> {
  /** From `read`. Missing if they are too many to list. */
  readonly rows: TableData | undefined;
  /** Connects at its first call. */
  session(): Promise<Session>;
}

/** One node being checked against empty stand-ins. */
export interface Binding extends Pick<NodeBuild, 'workspace' | 'node' | 'warn'> {
  readonly draft: Queryable;
  /** Those of the table that a build would add to, if there is one. */
  keptColumns(): Promise<readonly Column[] | undefined>;
  /** Gives the node's stand-in these columns. */
  define(columns: readonly Column[]): Promise<void>;
  defineTemporary(name: string, columns: readonly Column[]): Promise<void>;
  /** Keeps a failure, so that the rest of the node is still bound. */
  attempt<T>(work: () => Promise<T>): Promise<T | undefined>;
}
