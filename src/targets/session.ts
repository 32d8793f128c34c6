import type { Text } from '../diagnostics/index.js';
import type { Cell, Queryable, RowStream } from '../sql/index.js';
import type { Draft, DraftOptions } from './draft.js';
import type { CatalogRelation } from './relations.js';

export interface Session extends Queryable {
  stream(statement: Text, parameters?: readonly Cell[]): Promise<RowStream>;
  /** Every table and view of the target's database, system schemas aside, in one look-up. `attached` adds those of the other databases that nodes can be built in. */
  relations(also?: { readonly attached: boolean }): Promise<CatalogRelation[]>;
  /**
   * For each relation, a cheap token that stays the same while nobody touches it, and changes when someone replaces
   * or alters it, or changes its rows in a way that the target can see without reading them.
   */
  stamps(relations: readonly CatalogRelation[]): Promise<string[]>;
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
