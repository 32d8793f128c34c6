import type { MaterializationTraits } from '../../project/index.js';
import type { RelationKind } from '../../targets/index.js';

/** What the database's catalog calls the relation of a node. */
export function storedKind({ creates = 'table', storedAs }: MaterializationTraits): RelationKind {
  return storedAs === 'materialized view' ? storedAs : creates;
}
