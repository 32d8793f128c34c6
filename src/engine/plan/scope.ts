import { hasRelation, isBuildNode, type Node, type TestNode } from '../../project/index.js';
import type { PlanOptions, Workspace } from '../options.js';
import type { Inventory } from '../state/inventory.js';

/** What a partial build must look at beside its selection, to keep the promises of a whole one. */
export interface Scope {
  /** Nodes that write to a selected node or are written to by one, directly or not. They are built together. */
  readonly tied: ReadonlySet<Node>;
  /** Tests of those nodes, and of the views over what is selected. They run if their rows change. */
  readonly guarding: ReadonlySet<TestNode>;
  /** Tests of the selection's inputs that failed when they last ran. They run again, and block if they still fail. */
  readonly failed: ReadonlySet<TestNode>;
}

/** Whether a node has no rows of its own, so that its readers see those of its inputs. */
export function passesRowsOn(node: Node): boolean {
  return isBuildNode(node) ? node.materialization.creates !== 'table' : node.kind === 'metric';
}

/** Whether that holds for the node as it will be built, or for the view that stands under its name until then. */
export function showsInputs(node: Node, catalog: Inventory['catalog']): boolean {
  return passesRowsOn(node) || (hasRelation(node) && catalog.find(node.relation)?.kind === 'view');
}

export function scopeOf({ graph }: Workspace, { state, catalog }: Inventory, options: PlanOptions): Scope {
  const { selection, testsOnly } = options;
  if (testsOnly || selection.size === graph.nodes.length)
    return { tied: new Set(), guarding: new Set(), failed: new Set() };

  const built = new Set<Node>([...selection].filter(hasRelation));
  for (const node of built) {
    const writers = graph.children(node).filter((child) => isBuildNode(child) && child.writes.includes(node.id));
    const written = isBuildNode(node) ? node.writes.flatMap((id) => graph.get(id) ?? []) : [];
    for (const other of [...writers, ...written]) built.add(other);
  }
  const showing = withViews(built, graph, catalog);
  const testsOf = (nodes: Iterable<Node>) =>
    [...nodes]
      .filter((node) => (hasRelation(node) ? built.has(node) || catalog.find(node.relation) : node.kind === 'source'))
      .flatMap((node) => graph.children(node).filter((test): test is TestNode => belongsTo(test, node)))
      .filter((test) => !selection.has(test) && !isLeftOut(test, graph, options));
  return {
    tied: new Set([...built].filter((node) => !selection.has(node))),
    guarding: new Set(testsOf(showing)),
    failed: new Set(testsOf(graph.ancestors(built)).filter(({ id }) => state.get('test', id)?.status === 'failed')),
  };
}

/** The nodes that show these nodes' rows, and those of their tests that can hold rows back in this build. */
export function guardsOf(
  nodes: readonly Node[],
  graph: Workspace['graph'],
  catalog: Inventory['catalog'],
  options: PlanOptions,
): { showing: Set<Node>; tests: TestNode[] } {
  const showing = withViews(nodes, graph, catalog);
  const tests = [...showing]
    .flatMap((node) => graph.children(node).filter((test): test is TestNode => belongsTo(test, node)))
    .filter((test) => test.config.severity === 'error')
    .filter((test) => options.selection.has(test) || !isLeftOut(test, graph, options));
  return { showing, tests: [...new Set(tests)] };
}

function withViews(nodes: Iterable<Node>, graph: Workspace['graph'], catalog: Inventory['catalog']): Set<Node> {
  const showing = new Set(nodes);
  for (const node of showing)
    for (const child of graph.children(node)) if (showsInputs(child, catalog)) showing.add(child);
  return showing;
}

/** Of a test that is not selected. One that reads a selected node was left out on purpose. */
function isLeftOut(test: TestNode, graph: Workspace['graph'], { selection, isExcluded }: PlanOptions): boolean {
  return isExcluded?.(test) === true || graph.parents(test).some((input) => selection.has(input));
}

function belongsTo(test: Node, input: Node): boolean {
  return test.kind === 'test' && (test.attachedTo ?? input.id) === input.id;
}
