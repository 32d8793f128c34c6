import type { Diagnostic, Text } from '../diagnostics/index.js';
import type { Index, Queryable, Relation } from '../sql/index.js';
import type { CatalogRelation, RelationSpec } from './relations.js';
import type { TableData } from './table-data.js';
import type { DraftFiles } from './transfer/draft-files.js';

export interface DraftOptions {
  /** Whether slsb built this relation, and so will rebuild it. */
  readonly isManaged?: (relation: Relation) => boolean;
  /** Told after a publish of what holds for `subject` until it is rebuilt, such as that it reads an old table. */
  readonly onWarning?: (warning: Diagnostic, subject: Relation) => void;
}

/**
 * Unpublished work. Once a relation is created, loaded or amended here, the draft's statements that name it reach the
 * new version, however they qualify it. Everyone else sees the old one until `publish`.
 */
export interface Draft extends Queryable {
  /** Missing where the database does not reach this machine's files. */
  readonly files?: DraftFiles;
  /** Makes a relation anew, and gives its row count where the database tells. The definition may read the old one. */
  create(spec: RelationSpec): Promise<number | undefined>;
  /** Makes a table anew from rows, and gives their count. */
  load(relation: Relation, data: TableData, replaces?: CatalogRelation['kind']): Promise<number>;
  /** Announces statements that change an existing table in place. */
  amend(relation: Relation): Promise<void>;
  /** Makes a table that only this draft sees, by its unqualified name. It ends with the draft at the latest. */
  createTemporary(name: string, contents: Text | TableData): Promise<void>;
  dropTemporary(name: string): Promise<void>;
  /** Indexes a table that this draft made. Does nothing where the target has no indexes. */
  index(relation: Relation, index: Index): Promise<void>;
  /** Gives each named privilege to exactly these roles. Does nothing where the target has no roles. */
  grant(relation: Relation, grants: Readonly<Record<string, readonly string[]>>): Promise<void>;
  /**
   * What `Session.stamps` will give once this draft is published, read where no other client's write can come between.
   * Only `publish` or `discard` may follow. It can fail as `publish` can.
   */
  stamps?(relations: readonly CatalogRelation[]): Promise<string[]>;
  /** Shows everything to readers in one step, together with the effect of `bookkeeping`, which records state. */
  publish(bookkeeping: readonly string[]): Promise<void>;
  /** Undoes everything. Never fails, and may follow a failed `publish`. */
  discard(): Promise<void>;
}
