import { textOf } from '../../diagnostics/index.js';
import { hasRelation } from '../../project/index.js';
import type { Session, Warehouse } from '../../targets/index.js';
import type { PlanOptions, Workspace } from '../options.js';
import { runHookStatements, sessionSetup } from '../run-hooks.js';
import { Inventory } from '../state/inventory.js';
import { takeSeal } from '../state/seal.js';
import { refusal } from './existing.js';
import { checkSelection, makePlan } from './plan.js';

export interface PlannedNode {
  readonly name: string;
  readonly materialized: string;
  /** `refused`: it is stale, but the build would fail rather than replace what has its name. */
  readonly action: 'build' | 'skip' | 'refused';
  /** False for a node that is built only if its inputs turn out to hold other rows. */
  readonly certain: boolean;
  readonly reason: string;
  /** The tests that go with it. */
  readonly tests: readonly string[];
}

/** What a build would do to each selected node, in order. Writes nothing, and runs no hook. */
export async function previewBuild(
  workspace: Workspace,
  session: Session,
  options: PlanOptions,
  warehouse?: Warehouse,
): Promise<PlannedNode[]> {
  const { manifest, target } = workspace;
  checkSelection(workspace, options);
  const inventory = await Inventory.take(target, session);
  const hooks = await Promise.all(
    manifest.environment.project.onRunStart.map((hook) => runHookStatements(manifest, hook).catch(() => [])),
  );
  if (warehouse && takeSeal(warehouse, inventory.state)) inventory.trustAll();
  const settings = sessionSetup(hooks.flat()).map(textOf);
  const { jobs } = await makePlan(workspace, session, inventory, settings, options, warehouse?.seal !== undefined);
  return jobs.flatMap(({ node, reported, reason, isOpen, tests, unitTests }) => {
    if (!reported || !hasRelation(node)) return [];
    const refused = reason ? refusal(node, workspace, inventory, options) : undefined;
    return {
      name: node.name,
      materialized: node.materialization.name,
      action: refused ? 'refused' : reason ? 'build' : 'skip',
      certain: !isOpen,
      reason: refused ? `${refused.message}; ${refused.hint}` : (reason ?? 'nothing changed'),
      tests: [...unitTests, ...tests].map(({ name }) => name),
    };
  });
}
