import { type BuildNode, hasRelation, type Node } from '../../project/index.js';
import type { Workspace } from '../options.js';
import type { Inventory } from '../state/inventory.js';
import { showsInputs } from './scope.js';

/**
 * The published views that read a node which their file no longer reads. Until it is rebuilt, each shows the rows of
 * the nodes that it is mapped to.
 */
export function movedViews(graph: Workspace['graph'], inventory: Inventory): Map<BuildNode, Set<Node>> {
  const moved = new Map<BuildNode, Set<Node>>();
  for (const view of graph.nodes.filter(hasRelation)) {
    const left = formerInputs(view, graph, inventory);
    if (left.length === 0) continue;
    const shown = new Set(left);
    for (const node of shown) {
      if (!showsInputs(node, inventory.catalog)) continue;
      for (const input of [...graph.parents(node), ...formerInputs(node, graph, inventory)]) shown.add(input);
    }
    shown.delete(view);
    moved.set(view, shown);
  }
  return moved;
}

export function formerInputs(node: Node, graph: Workspace['graph'], { catalog, state }: Inventory): Node[] {
  if (!hasRelation(node) || catalog.find(node.relation)?.kind !== 'view') return [];
  const { inputs = {}, inlined = [] } = state.node(node.relation) ?? {};
  return [...Object.keys(inputs), ...inlined]
    .filter((id) => !node.mentions.has(id) && !inlinedInputs(node, graph)?.includes(id))
    .flatMap((id) => graph.get(id) ?? []);
}

/** For a view, the nodes that it reads through snippets and metrics, if there are any. */
export function inlinedInputs(node: BuildNode, graph: Workspace['graph']): string[] | undefined {
  if (node.materialization.creates !== 'view') return undefined;
  const found = new Set<Node>(graph.parents(node).filter((parent) => !hasRelation(parent)));
  for (const one of found) if (!hasRelation(one)) for (const parent of graph.parents(one)) found.add(parent);
  const ids = [...found].filter(hasRelation).map(({ id }) => id);
  return ids.length > 0 ? ids : undefined;
}
