import { hasRelation, isOneStatement } from '../render/index.js';
import type { Session, Warehouse } from '../targets/index.js';
import type { Run } from './run/run.js';
import type { Survey } from './survey.js';

/** Whether nothing at all has been written since a build found every relation as the state has it. */
export function isSealed({ seal }: Warehouse, { state }: Survey): boolean {
  return seal?.found !== undefined && seal.found === state.get('seal', '');
}

/** Must be the last write before the warehouse is closed, and needs every relation to be as the state has it. */
export async function setSeal({ seal }: Warehouse, session: Session, { state }: Survey): Promise<void> {
  await seal?.set((token) => state.write(session, [{ kind: 'seal', name: '', body: token }]));
}

/** Whether a run can have written to nothing but the relations that it published. */
export async function wroteOnlyItsOwn({ plan, workspace: { manifest } }: Run): Promise<boolean> {
  const { project, progress } = manifest.environment;
  if (project.onRunStart.length + project.onRunEnd.length > 0 || progress.varies) return false;
  for (const { node, reason, tests } of plan.jobs) {
    const running = [...(reason && hasRelation(node) ? [node] : []), ...tests];
    for (const one of running) if (!isOneStatement(await manifest.recipes.of(one))) return false;
  }
  return true;
}
