import { branchesOf } from '../compile/index.js';
import { digest } from '../engine/digest.js';
import type { Workspace } from '../engine/index.js';
import { sqlOf } from '../engine/plan/fingerprint.js';
import { unitTestParts } from '../engine/tests/unit-test.js';
import { type BuildNode, isBuildNode, type Node } from '../project/index.js';

export interface Edits {
  /** The changed files, as the project shows their paths. */
  readonly paths: ReadonlySet<string>;
  /** Whether one of them may shape any node, as settings, YAML and macros do. */
  readonly shared: boolean;
}

/** The nodes that were edited, or that an edit elsewhere has made into something else. Their readers are not listed. */
export async function editedNodes(before: Workspace | undefined, now: Workspace, edits: Edits): Promise<Node[]> {
  if (!before || (edits.shared && setupOf(before) !== setupOf(now))) return [...now.graph.nodes];
  const edited: Node[] = [];
  for (const node of now.graph.nodes) {
    const old = before.graph.get(node.id);
    const isEdited =
      !old ||
      (edits.paths.has(node.path) && !/\.ya?ml$/i.test(node.path)) ||
      !sameItems(old.dependsOn, node.dependsOn) ||
      (edits.shared && (await definitionOf(before, old)) !== (await definitionOf(now, node)));
    if (isEdited) edited.push(node);
  }
  return edited;
}

/**
 * What to build for these nodes: they and their readers, and what failed before and stands in their way. A node whose
 * test failed was never published, so mending the test must build it too.
 */
export function withConsequences({ graph }: Workspace, nodes: readonly Node[], failed: ReadonlySet<string>): Set<Node> {
  let affected = graph.descendants(nodes);
  for (let size = 0; failed.size > 0 && size < affected.size; ) {
    size = affected.size;
    affected = graph.descendants([...affected, ...[...graph.ancestors(affected)].filter(({ id }) => failed.has(id))]);
  }
  return affected;
}

/** The nodes whose tests are gone. One of those may be all that kept a node from being published. */
export function relievedOfTests(before: Workspace | undefined, now: Workspace): string[] {
  const gone = before?.graph.nodes.filter(({ id, kind }) => kind.endsWith('test') && !now.graph.get(id)) ?? [];
  return gone.flatMap(({ dependsOn }) => dependsOn);
}

/** Where the project is built, and what is set up there first. */
function setupOf({ target, manifest }: Workspace): string {
  return JSON.stringify([target.info, manifest.environment.project.onRunStart.map(({ template }) => template.text)]);
}

/** Equal for two versions of a node that would do the same. */
async function definitionOf({ manifest }: Workspace, node: Node): Promise<string> {
  const { macros, project } = manifest.environment;
  if (node.kind === 'metric') return node.metric.query.text;
  if (node.kind === 'source') return digest(node.relation);
  if (node.kind === 'unit_test') return digest([unitTestParts(node, project), macros.signature]);
  const parts: unknown[] = [node.config.values, node.dynamic && [macros.signature, project.vars]];
  if (isBuildNode(node)) parts.push(node.relation, declaredBy(node));
  if (node.kind === 'fetch') parts.push([...project.sourceFunctions].map(([name, { value }]) => [name, value]));
  for (const mode of branchesOf(node)) {
    const code = await manifest.nodeCode.of(node, mode).catch(() => undefined);
    parts.push(code && [sqlOf(code), code.before.signature, code.after.signature]);
  }
  return digest(parts);
}

/** What YAML says about a node that its build acts on. */
function declaredBy({ properties, config }: BuildNode): unknown {
  const { entry, columns = [], description } = properties ?? {};
  const promised = columns.filter(({ dataType }) => dataType || config.contract?.enforced);
  return [
    promised.map(({ name, dataType, entry }) => [name, dataType, entry.get('constraints').value]),
    entry?.get('constraints').value,
    config.values.persist_docs && [description?.text, columns.map((column) => column.description?.text)],
  ];
}

function sameItems(a: readonly string[], b: readonly string[]): boolean {
  return a.length === b.length && a.every((item, at) => item === b[at]);
}
