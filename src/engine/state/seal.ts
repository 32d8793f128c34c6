import type { Warehouse } from '../../targets/index.js';
import type { State } from './store.js';

const used = new WeakSet<Warehouse>();

/**
 * Whether nothing at all has been written since a build found every relation as the state has it. That can hold only for
 * the first build after opening.
 */
export function takeSeal(warehouse: Warehouse, state: State): boolean {
  const found = used.has(warehouse) ? undefined : warehouse.seal?.found;
  used.add(warehouse);
  return found !== undefined && found === state.get('seal', '');
}
