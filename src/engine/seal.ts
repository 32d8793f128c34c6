import type { FreeStatement } from '../compile/index.js';
import type { Session, Warehouse } from '../targets/index.js';
import { effectsOf } from './hook-effects.js';
import type { Run } from './run/run.js';
import type { Entry } from './state/records.js';

/** Seals the warehouse if every relation is as the state has it. Must be the last write before it is closed. */
export async function sealIfIntact(
  run: Run,
  hooks: readonly FreeStatement[],
  { seal }: Warehouse,
  session: Session,
): Promise<void> {
  const { inventory, workspace, options } = run;
  if (!seal || run.ranScripts) return;
  const { sparesBuilt, written } = effectsOf(hooks, workspace, inventory);
  if (!sparesBuilt) return;
  // A whole build has inspected all but the orphans.
  if (options.selection.size === workspace.graph.nodes.length) await inventory.inspect(inventory.state.nodes());
  if (!inventory.isIntact) return;
  inventory.forgetOutside((name) => written.has(name));
  const { state, outsideStamps } = inventory;
  const stamps = Object.fromEntries(outsideStamps);
  await seal.set((token) => {
    const sealed: Entry[] = outsideStamps.size > 0 ? [{ kind: 'sealed', name: '', body: { token, stamps } }] : [];
    return state.write(session, [...sealed, { kind: 'seal', name: '', body: token }]);
  });
}
