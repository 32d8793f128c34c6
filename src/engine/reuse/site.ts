import { type BuildNode, hasRelation, isBuildNode, type Node, type TestNode } from '../../project/index.js';
import type { Relation } from '../../sql/index.js';
import type { Workspace } from '../options.js';
import { showsInputs } from '../plan/scope.js';
import type { Inventory } from '../state/inventory.js';
import { Costs } from './costs.js';
import { NO_WRITES } from './lookout.js';

/** What has a result that holds while its inputs do. */
export type Reader = BuildNode | TestNode;

/** The project and the warehouse of one build, as the checks of rows need them. */
export class Site {
  readonly costs: Costs;
  /** What the hooks, scripts and templates of this build have written to so far. */
  written = NO_WRITES;
  private byKey: Map<string, BuildNode> | undefined;
  private scripted: Set<string> | undefined;

  constructor(
    readonly workspace: Workspace,
    readonly inventory: Inventory,
    /** No other client can write while the warehouse is open. */
    readonly isExclusive: boolean,
  ) {
    this.costs = new Costs(workspace.graph, inventory.state);
  }

  nodeAt(relation: Relation): BuildNode | undefined {
    const { state } = this.inventory;
    this.byKey ??= new Map(
      this.workspace.graph.nodes.filter(hasRelation).map((node) => [state.keyOf(node.relation), node]),
    );
    return this.byKey.get(state.keyOf(relation));
  }

  /** Whether a script of one node writes to this one, or its own to another. Its table then has several states a build. */
  isInScript(node: Node): boolean {
    const { nodes } = this.workspace.graph;
    this.scripted ??= new Set(
      nodes.flatMap((one) => (isBuildNode(one) && one.writes.length > 0 ? [one.id, ...one.writes] : [])),
    );
    return this.scripted.has(node.id);
  }

  /** Whether its readers see the rows of its inputs. */
  passesRowsOn(node: Node): boolean {
    return node.kind === 'source' || showsInputs(node, this.inventory.catalog);
  }

  /** The nodes and tests that read this node, also through views. */
  readersOf(node: Node): Reader[] {
    const { graph } = this.workspace;
    const found = new Set(graph.children(node));
    for (const one of found) if (this.passesRowsOn(one)) for (const child of graph.children(one)) found.add(child);
    return [...found].filter((one) => hasRelation(one) || one.kind === 'test');
  }

  /** The nodes that these read, also through those for which `passes` holds. */
  inputsOf(readers: Iterable<Node>, passes = (node: Node) => this.passesRowsOn(node)): BuildNode[] {
    const { graph } = this.workspace;
    const found = new Set([...readers].flatMap((reader) => graph.parents(reader)));
    for (const one of found) if (passes(one)) for (const parent of graph.parents(one)) found.add(parent);
    return [...found].filter(hasRelation);
  }
}
