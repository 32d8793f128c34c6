import { type Diagnostic, error, SlsbError } from '../../diagnostics/index.js';
import {
  type BuildNode,
  hasRelation,
  isBuildNode,
  type Node,
  type Recipe,
  type TestNode,
  type UnitTestNode,
} from '../../render/index.js';
import type { Session } from '../../targets/index.js';
import { cachedFingerprint } from '../fetching.js';
import { materializationProblems } from '../materialize/validate.js';
import type { PlanOptions, Workspace } from '../options.js';
import type { StampReader } from '../stamp-reader.js';
import type { Survey } from '../survey.js';
import type { FileHashes } from './file-hashes.js';
import { type Fingerprint, Fingerprints } from './fingerprint.js';
import { Freshness } from './freshness.js';
import { assignTests } from './test-hosts.js';

/** A node's turn in a build. Nodes that are not selected have one too, so that order and failure pass through them. */
export interface Job {
  readonly node: Node;
  /** Whether it gets a result of its own. */
  readonly reported: boolean;
  /** Why it is expected to be built. Without a reason it certainly is not. */
  readonly reason?: string;
  /** It is built whatever its fingerprint turns out to be. */
  readonly forced: boolean;
  /** Missing where it is not needed, or not known until the node's turn. */
  readonly fingerprint?: Fingerprint;
  readonly tests: TestNode[];
  readonly unitTests: UnitTestNode[];
  /** Nodes that its tests read. It waits for them, but their failure does not block it. */
  readonly waitsFor: Set<string>;
}

export interface Plan {
  /** Parents first. */
  readonly jobs: readonly Job[];
  readonly freshness: Freshness;
  readonly fingerprints: Fingerprints;
}

/** Throws the errors that selecting these nodes brings out. Needs no warehouse. */
export function checkSelection({ manifest }: Workspace, selection: ReadonlySet<Node>): void {
  const { flavor } = manifest.environment.project;
  const problems = [...selection].filter(isBuildNode).flatMap((node): Diagnostic[] => {
    const elsewhere = hasRelation(node) && node.relation.database;
    const message = `"${node.name}" is set to be built in the database ${elsewhere}, and a target builds only in its own`;
    return [
      ...node.problems,
      ...materializationProblems(node, flavor),
      ...(elsewhere ? [error(message, { span: node.span })] : []),
    ];
  });
  if (problems.length > 0) throw new SlsbError(problems);
}

/** Works out what a build would run, and why. Reads the warehouse and writes nothing. */
export async function makePlan(
  workspace: Workspace,
  warehouse: {
    readonly session: Session;
    readonly reader?: StampReader;
    readonly survey: Survey;
    readonly settings: readonly string[];
    readonly files?: FileHashes;
  },
  options: PlanOptions,
): Promise<Plan> {
  const { graph } = workspace;
  const { session, reader = session, survey, settings, files } = warehouse;
  const inScope = graph.ancestors(options.selection);
  const nodes = graph.order.filter((node) => inScope.has(node) && node.kind !== 'test' && node.kind !== 'unit_test');
  const isSelected = (node: Node) =>
    node.kind === 'fetch' ? isReadBySelection(node, graph, options.selection) : options.selection.has(node);
  const selected = new Set(nodes.filter((node) => isSelected(node) && !options.testsOnly));
  await survey.inspect(reader, nodes.filter(hasRelation));

  const fingerprints = new Fingerprints(workspace, settings, files);
  const written = new Set(nodes.flatMap((node) => (isBuildNode(node) ? node.writes : [])));
  const needsFingerprint = (node: BuildNode) =>
    selected.has(node) || node.materialized === 'view' || written.has(node.id);
  const recipes = new Map<BuildNode, Recipe[]>();
  for (const node of nodes.filter(hasRelation)) {
    if (!node.dynamic && needsFingerprint(node)) recipes.set(node, await fingerprints.recipesOf(node));
  }
  await fingerprints.learnFunctions(async () => session, [...recipes.values()].flat());
  const prints = new Map<Node, Fingerprint>();
  for (const [node, own] of recipes) prints.set(node, await fingerprints.of(node, own));

  for (const node of [...selected].filter(hasRelation)) {
    const cached = node.fetch && (await cachedFingerprint(workspace.manifest, node.fetch, options));
    if (cached) prints.set(node, cached);
  }

  const forced = new Map<string, string>();
  if (options.force || options.fullRefresh) {
    for (const node of selected) forced.set(node.id, options.fullRefresh ? 'full refresh' : 'forced');
  }
  // A script that changes another node's table must find it as that node left it, so both are built or neither is.
  for (;;) {
    const freshness = new Freshness(survey);
    const jobs = nodes.map((node) =>
      predict(node, selected.has(node), forced.get(node.id), prints.get(node), freshness),
    );
    const before = forced.size;
    for (const { node, reason } of jobs) {
      for (const id of reason && isBuildNode(node) ? node.writes : []) {
        if (!forced.has(id)) forced.set(id, `the script of ${node.name} changes it`);
      }
    }
    if (forced.size > before) continue;
    return { jobs: assignTests(jobs, workspace, options.selection, freshness), freshness, fingerprints };
  }
}

function isReadBySelection(fetch: Node, graph: Workspace['graph'], selection: ReadonlySet<Node>): boolean {
  const inlined = new Set([fetch]);
  for (const node of inlined) {
    for (const reader of graph.children(node)) {
      if (reader.kind === 'fetch' || (reader.kind === 'model' && !hasRelation(reader))) inlined.add(reader);
      else if (selection.has(reader)) return true;
    }
  }
  return false;
}

function predict(
  node: Node,
  selected: boolean,
  forcedBy: string | undefined,
  fingerprint: Fingerprint | undefined,
  freshness: Freshness,
): Job {
  const reported = hasRelation(node) && (selected || forcedBy !== undefined);
  const stale = reported
    ? fingerprint
      ? freshness.staleReason(node, fingerprint)
      : node.fetch
        ? 'not cached, or past its cache time'
        : 'its template asks the warehouse'
    : undefined;
  const reason = reported ? (stale === 'new' ? stale : (forcedBy ?? stale)) : undefined;
  if (reported && reason) freshness.expect(node);
  else freshness.settle(node, fingerprint);
  return {
    node,
    reported,
    reason,
    forced: forcedBy !== undefined,
    fingerprint,
    tests: [],
    unitTests: [],
    waitsFor: new Set(),
  };
}
