import type { IndirectSelection } from '../project/index.js';
import type { NamedSelector } from './named-selectors.js';

export interface Vertex {
  readonly id: string;
  readonly dependsOn: readonly string[];
}

/**
 * Nodes and their dependencies. Nothing here recurses, so a chain may be as deep as the project is large. graphlib's
 * searches do, and building its graph would add 3 to 5% to a compile of 10,000 models.
 */
export class Graph<Node extends Vertex> {
  /** Parents before children. Nodes on or below a cycle are left out. */
  readonly order: readonly Node[];
  private readonly byId: ReadonlyMap<string, Node>;
  private readonly childLists = new Map<string, Node[]>();

  constructor(
    readonly nodes: readonly Node[],
    readonly namedSelectors: readonly NamedSelector[] = [],
    /** For a selection that does not say. */
    readonly indirectSelection: IndirectSelection = 'eager',
  ) {
    this.byId = new Map(nodes.map((node) => [node.id, node]));
    for (const node of nodes) this.childLists.set(node.id, []);
    for (const node of nodes) {
      for (const parent of node.dependsOn) this.childLists.get(parent)?.push(node);
    }
    const waiting = new Map(nodes.map((node) => [node, this.parents(node).length]));
    const order = nodes.filter((node) => waiting.get(node) === 0);
    for (const node of order) {
      for (const child of this.children(node)) {
        const left = (waiting.get(child) ?? 0) - 1;
        waiting.set(child, left);
        if (left === 0) order.push(child);
      }
    }
    this.order = order;
  }

  get(id: string): Node | undefined {
    return this.byId.get(id);
  }

  parents(node: Vertex): Node[] {
    return node.dependsOn.map((id) => this.byId.get(id)).filter((parent) => parent !== undefined);
  }

  children(node: Vertex): readonly Node[] {
    return this.childLists.get(node.id) ?? [];
  }

  /** The start nodes and what they depend on, up to `depth` steps away. */
  ancestors(start: Iterable<Node>, depth = Infinity): Set<Node> {
    return reach(start, depth, (node) => this.parents(node));
  }

  /** The start nodes and what depends on them, up to `depth` steps away. */
  descendants(start: Iterable<Node>, depth = Infinity): Set<Node> {
    return reach(start, depth, (node) => this.children(node));
  }

  /** Cycles that share no node. In each, a node depends on the next, and the last on the first. */
  cycles(): Node[][] {
    const ordered = new Set(this.order);
    const visited = new Set(this.order);
    const cycles: Node[][] = [];
    for (const start of this.nodes) {
      // A node that could not be ordered always has a parent that could not be, so each walk ends on a visited node.
      const walk: Node[] = [];
      let node: Node | undefined = start;
      while (node && !visited.has(node)) {
        visited.add(node);
        walk.push(node);
        node = this.parents(node).find((parent) => !ordered.has(parent));
      }
      if (node && walk.includes(node)) cycles.push(walk.slice(walk.indexOf(node)));
    }
    return cycles;
  }
}

function reach<Node>(start: Iterable<Node>, depth: number, next: (node: Node) => readonly Node[]): Set<Node> {
  const reached = new Set(start);
  let frontier = [...reached];
  for (let step = 0; step < depth && frontier.length > 0; step++) {
    frontier = frontier.flatMap(next).filter((node) => !reached.has(node) && reached.add(node));
  }
  return reached;
}
