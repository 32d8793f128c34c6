import type { FreeStatement } from '../compile/index.js';
import type { Session, Warehouse } from '../targets/index.js';
import { effectsOf } from './hook-effects.js';
import type { Run } from './run/run.js';
import type { State } from './state/store.js';

/** Whether nothing at all has been written since a build found every relation as the state has it. */
export function isSealed({ seal }: Warehouse, state: State): boolean {
  return seal?.found !== undefined && seal.found === state.get('seal', '');
}

/** Seals the warehouse if every relation is as the state has it. Must be the last write before it is closed. */
export async function sealIfIntact(
  run: Run,
  hooks: readonly FreeStatement[],
  { seal }: Warehouse,
  session: Session,
): Promise<void> {
  const { inventory, workspace, options } = run;
  if (!seal || run.ranScripts || !effectsOf(hooks, workspace, inventory).sparesBuilt) return;
  // A whole build has inspected all but the orphans.
  if (options.selection.size === workspace.graph.nodes.length) await inventory.inspect(inventory.state.nodes());
  if (inventory.isIntact)
    await seal.set((token) => inventory.state.write(session, [{ kind: 'seal', name: '', body: token }]));
}
