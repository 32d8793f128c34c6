import { type Diagnostic, diagnosticsOf } from '../diagnostics/index.js';
import { type BuildNode, hasRelation } from '../project/index.js';
import type { Session } from '../targets/index.js';
import { builtAs } from './materializations/index.js';
import type { Workspace } from './options.js';
import type { Inventory } from './state/inventory.js';
import { Ownership } from './state/ownership.js';
import type { NodeRecord } from './state/records.js';

/** A relation that slsb built for a node that the project has lost. */
export interface Orphan {
  readonly name: string;
  readonly relation: string;
  readonly kind: string;
  /** It is `kept` where dropping it could lose rows that cannot be made again. */
  readonly status: 'listed' | 'dropped' | 'kept' | 'failed';
  /** Why it is kept. */
  readonly reason?: string;
  readonly diagnostics: readonly Diagnostic[];
}

/**
 * Lists this project's orphans, or `only` those of one kind of node, and with `drop` drops them. Never cascades: one
 * that others depend on fails, and stays.
 */
export async function pruneOrphans(
  workspace: Workspace,
  session: Session,
  inventory: Inventory,
  { drop, only }: { readonly drop: boolean; readonly only?: BuildNode['kind'] },
): Promise<Orphan[]> {
  const { graph, target } = workspace;
  const { state, catalog } = inventory;
  const ownership = new Ownership(workspace, inventory);
  const wanted = new Set(graph.nodes.filter(hasRelation).map(({ relation }) => state.keyOf(relation)));
  const lost = state
    .nodes()
    .filter((record) => (!only || builtAs(record).nodeKind === only) && !wanted.has(state.keyOf(record.relation)))
    .filter((record) => !ownership.otherProject(record));
  await inventory.inspect(lost);
  const outcomes = new Map<NodeRecord, Orphan>();
  for (const record of lost) {
    const kind = catalog.find(record.relation)?.kind;
    const relation = target.dialect.relationName(record.relation);
    const foreign = ownership.whyForeign(record);
    const reason = foreign ? `it ${foreign}` : whyKept(record, workspace, inventory);
    const outcome = reason ? ({ status: 'kept', reason } as const) : ({ status: 'listed' } as const);
    if (kind) outcomes.set(record, { name: record.name, relation, kind, ...outcome, diagnostics: [] });
    else if (drop) await state.forget(session, record.relation);
  }

  // One orphan may hold up another, so those that fail are tried again for as long as any succeeds.
  for (let progress = drop; progress; ) {
    progress = false;
    for (const [record, orphan] of [...outcomes].reverse()) {
      if (orphan.status === 'dropped' || orphan.status === 'kept') continue;
      try {
        await session.query(`DROP ${orphan.kind.toUpperCase()} ${orphan.relation}`);
        await state.forget(session, record.relation);
        outcomes.set(record, { ...orphan, status: 'dropped', diagnostics: [] });
        progress = true;
      } catch (thrown) {
        outcomes.set(record, { ...orphan, status: 'failed', diagnostics: diagnosticsOf(thrown) });
      }
    }
  }
  return [...outcomes.values()];
}

/** Nothing only where the relation provably holds just what slsb put there, and can put there again. */
function whyKept(record: NodeRecord, { manifest: { registry } }: Workspace, inventory: Inventory): string | undefined {
  const { keeps, nodeKind } = builtAs(record);
  if (nodeKind === 'fetch') return undefined;
  if (keeps === 'history') return "a snapshot's history is yours to drop";
  if (keeps && record.protected) return 'full_refresh=false protects its rows';
  if (keeps && record.protected === undefined)
    return 'an earlier release did not record whether its rows are protected';
  if (keeps && registry.isDisabled({ kind: 'ref', name: record.name })) return 'its model is only disabled';
  if (registry.sourceAt(record.relation)) return 'the project declares it as a source';
  return inventory.isAltered(record) ? 'someone else has changed it since it was built' : undefined;
}
