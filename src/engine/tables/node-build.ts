import type { NodeCode, Period } from '../../compile/index.js';
import type { Diagnostic } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import type { Lookups } from '../../render/index.js';
import type { CatalogRelation, Draft, TableData } from '../../targets/index.js';
import type { Workspace } from '../options.js';

/** One node being made in a draft. */
export interface NodeBuild {
  readonly workspace: Workspace;
  readonly node: BuildNode;
  readonly code: NodeCode;
  readonly draft: Draft;
  /** The draft, as hooks' templates see it. */
  readonly lookups: Lookups;
  /** The relation that has the node's name today. */
  readonly existing: CatalogRelation | undefined;
  /** Whether the existing table's rows are kept and added to. */
  readonly continues: boolean;
  /** The rows of a source function. */
  readonly fetched?: TableData;
  /** The time that a microbatch model is asked to build. */
  readonly period?: Period;
  readonly signal: AbortSignal;
  warn(diagnostic: Diagnostic): void;
}

export interface Made {
  /** The rows written, if the database tells. For a table that was added to, 0 means that no row changed. */
  readonly rows: number | undefined;
  /** Whether the table is a new one, and so has no indexes yet. One that was added to has got them. */
  readonly anew: boolean;
}
