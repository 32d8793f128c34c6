import { hasRelation, isOneStatement } from '../render/index.js';
import type { Session, Warehouse } from '../targets/index.js';
import type { Run } from './run/run.js';
import { isPredictable } from './run-hooks.js';
import type { Survey } from './survey.js';

/** Whether nothing at all has been written since a build found every relation as the state has it. */
export function isSealed({ seal }: Warehouse, { state }: Survey): boolean {
  return seal?.found !== undefined && seal.found === state.get('seal', '');
}

/** Seals if every relation is known to be as the state has it. Must be the last write before the warehouse is closed. */
export async function setSeal({ seal }: Warehouse, session: Session, survey: Survey): Promise<void> {
  if (survey.isFaithful)
    await seal?.set((token) => survey.state.write(session, [{ kind: 'seal', name: '', body: token }]));
}

/** Whether a run can have written to nothing but the relations that it published. */
export async function wroteOnlyItsOwn({ plan, workspace: { manifest } }: Run): Promise<boolean> {
  if (!isPredictable(manifest.environment)) return false;
  for (const { node, reason, tests } of plan.jobs) {
    const running = [...(reason && hasRelation(node) ? [node] : []), ...tests];
    for (const one of running) if (!isOneStatement(await manifest.recipes.of(one))) return false;
  }
  return true;
}
