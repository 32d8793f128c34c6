import type { Text } from '../diagnostics/index.js';
import type { Cell, Queryable, RowStream } from '../sql/index.js';
import type { Contents } from './contents.js';
import type { Draft, DraftOptions } from './draft.js';
import type { CatalogRelation, StampedRelation } from './relations.js';

export interface Session extends Queryable {
  stream(statement: Text, parameters?: readonly Cell[]): Promise<RowStream>;
  /** Every table and view of the target's database, system schemas aside. `attached` adds those of other databases. */
  relations(also?: { readonly attached: boolean }): Promise<CatalogRelation[]>;
  /** For each relation, a token that stays the same while nobody touches it, and changes when someone changes it. */
  stamps(relations: readonly StampedRelation[]): Promise<string[]>;
  /** Missing where every table that was written to, or that slsb did not build, counts as changed. */
  readonly contents?: Contents;
  /** Those of the lower-case function names that may give another result for the same arguments, or are unknown. */
  volatileFunctions(names: readonly string[]): Promise<Set<string>>;
  /**
   * Where a SET can reach other connections: notes the database-wide settings, and gives a function that puts back
   * those that have changed since. That function also works once this session is closed.
   */
  keepSettings?(): Promise<() => Promise<void>>;
  /** For each of this connection's settings, the statement that gives it the value that it has now. */
  settingStatements?(): Promise<string[]>;
  /**
   * The files that the warehouse's open drafts will write when they are published, by absolute path: where the contents
   * are until then, or undefined for a file that will be removed. It also works once this session is closed.
   */
  heldFiles?(): ReadonlyMap<string, string | undefined>;
  /** Creates the schemas that are missing. Safe beside other builds that do the same. */
  ensureSchemas(schemas: readonly string[]): Promise<void>;
  /** Starts work that nobody else sees until it is published. A session has one draft at a time. */
  draft(options?: DraftOptions): Promise<Draft>;
  /** Stops the running statement, which then fails. */
  cancel(): Promise<void>;
  close(): Promise<void>;
}
