import { type Diagnostic, diagnosticsOf } from '../diagnostics/index.js';
import { type BuildNode, hasRelation } from '../project/index.js';
import type { Session } from '../targets/index.js';
import { builtAs } from './materializations/index.js';
import type { Workspace } from './options.js';
import type { Inventory } from './state/inventory.js';
import type { NodeRecord } from './state/records.js';

/** A relation that slsb built for a node that the project has lost. */
export interface Orphan {
  readonly name: string;
  readonly relation: string;
  readonly kind: string;
  /** A snapshot is always `kept`: its history cannot be rebuilt. */
  readonly status: 'listed' | 'dropped' | 'kept' | 'failed';
  readonly diagnostics: readonly Diagnostic[];
}

/** Lists the orphans, or `only` those of one kind of node, and with `drop` drops them. Never cascades: one that others depend on fails, and stays. */
export async function pruneOrphans(
  { graph, target }: Workspace,
  session: Session,
  { state, catalog }: Inventory,
  { drop, only }: { readonly drop: boolean; readonly only?: BuildNode['kind'] },
): Promise<Orphan[]> {
  const wanted = new Set(graph.nodes.filter(hasRelation).map(({ relation }) => state.keyOf(relation)));
  const lost = state
    .nodes()
    .filter((record) => (!only || builtAs(record).nodeKind === only) && !wanted.has(state.keyOf(record.relation)));
  const outcomes = new Map<NodeRecord, Orphan>();
  for (const record of lost) {
    const kind = catalog.find(record.relation)?.kind;
    const relation = target.dialect.relationName(record.relation);
    const status = builtAs(record).keeps === 'history' ? 'kept' : 'listed';
    if (kind) outcomes.set(record, { name: record.name, relation, kind, status, diagnostics: [] });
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
