import type { Text } from '../diagnostics/index.js';
import type { Relation } from '../sql/index.js';

export type RelationKind = 'table' | 'view' | 'materialized view';

export interface CatalogRelation extends Relation {
  readonly kind: RelationKind | 'other';
  /** About how many rows it had when the catalog was read, where that comes for free. */
  readonly estimatedRows?: number;
  /** Where the catalog tells. */
  readonly isPartitioned?: boolean;
  /** Tells it from any other relation that has had its name, where the database can. */
  readonly identity?: string;
}

export interface StampedRelation extends CatalogRelation {
  /** Leaves a large table's rows unread, and so misses writes to them. Release 0.1.0 took only such stamps. */
  readonly isQuick?: boolean;
}

export interface RelationSpec {
  readonly relation: Relation;
  readonly kind: RelationKind;
  /** What follows the name in CREATE: `AS SELECT …`, `(a, b) AS SELECT …` or `(id integer, …)`. */
  readonly definition: Text;
  /** The kind of the relation that has this name today. */
  readonly replaces?: CatalogRelation['kind'];
  /** The model's whole config, from which a target takes the keys that are its own. */
  readonly config?: Readonly<Record<string, unknown>>;
}
