import type { Relation } from '../../sql/index.js';
import type { State } from '../state/store.js';

/** The name of the test record which says that slsb made this relation for a test's failures. No test has such an id. */
export function failuresKey(state: State, relation: Relation): string {
  return `failures:${state.keyOf(relation)}`;
}
