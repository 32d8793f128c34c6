import type { Text } from '../diagnostics/index.js';
import type { Queryable } from '../sql/index.js';

/** One step of a query plan. */
export interface PlanStep {
  readonly name: string;
  /** Conditions, keys and the like, by the database's own labels. */
  readonly details: Readonly<Record<string, string>>;
  readonly estimatedRows?: number;
  /** Measured, if the query was run. */
  readonly rows?: number;
  readonly ms?: number;
  readonly children: readonly PlanStep[];
}

/** What ad hoc work may use beyond plain SQL. For whatever a target leaves out there is a general way. */
export interface Exploration {
  /** An open connection keeps other processes from a `file`. Nobody else can reach what is in `memory`. */
  readonly storage: 'file' | 'memory' | 'server';
  /** Whether closing the connection would lose a temporary table or view. */
  hasTemporaries?(database: Queryable): Promise<boolean>;
  /** With `analyze` the statement is run. */
  plan?(database: Queryable, statement: Text, analyze: boolean): Promise<PlanStep[]>;
  /** Writes a query's rows to a file on this machine, and gives their count. */
  writeParquet?(database: Queryable, query: Text, file: string): Promise<number>;
  /** A query as the database parses it, in plain data. */
  syntaxTree?(database: Queryable, query: Text): Promise<unknown>;
}
