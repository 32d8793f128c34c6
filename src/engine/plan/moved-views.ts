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
  return Object.keys(state.node(node.relation)?.inputs ?? {})
    .filter((id) => !node.mentions.has(id))
    .flatMap((id) => graph.get(id) ?? []);
}
