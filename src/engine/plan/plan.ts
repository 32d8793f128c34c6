import type { NodeCode } from '../../compile/index.js';
import { SlsbError } from '../../diagnostics/index.js';
import { type BuildNode, hasRelation, isBuildNode, type Node } from '../../project/index.js';
import type { Session } from '../../targets/index.js';
import { cachedFingerprint } from '../fetching.js';
import { materializationOf } from '../materializations/index.js';
import type { PlanOptions, RunOptions, Workspace } from '../options.js';
import { isLargeTable } from '../reuse/replacements.js';
import { Reuse } from '../reuse/reuse.js';
import { Site } from '../reuse/site.js';
import type { Inventory } from '../state/inventory.js';
import { Ownership } from '../state/ownership.js';
import { databaseProblems } from './databases.js';
import { type Fingerprint, Fingerprints, outsideTablesOf } from './fingerprint.js';
import { Forecast } from './forecast.js';
import { Freshness } from './freshness.js';
import { withOwnRows } from './increments.js';
import type { Job } from './job.js';
import { scopeOf } from './scope.js';
import { assignTests } from './test-hosts.js';
import { tieJobs } from './ties.js';

export interface Plan {
  /** Parents first. */
  readonly jobs: readonly Job[];
  /** The same jobs, in the groups that are published together. Each comes after those that it waits for. */
  readonly ties: readonly (readonly Job[])[];
  readonly freshness: Freshness;
  readonly fingerprints: Fingerprints;
  readonly reuse: Reuse;
}

/** Throws the errors that selecting these nodes brings out. Needs no warehouse. */
export function checkSelection(workspace: Workspace, options: Pick<RunOptions, 'selection' | 'atomic'>): void {
  const problems = [...options.selection]
    .filter(isBuildNode)
    .flatMap((node) => [...node.problems, ...(materializationOf(node).problems?.(node) ?? [])]);
  problems.push(...databaseProblems(workspace, options));
  if (problems.length > 0) throw new SlsbError(problems);
}

/**
 * Works out what a build would run, and why. Reads the warehouse and writes nothing. `isExclusive` says that no other
 * client can write to it meanwhile.
 */
export async function makePlan(
  workspace: Workspace,
  session: Session,
  inventory: Inventory,
  settings: readonly string[],
  options: PlanOptions,
  isExclusive: boolean,
): Promise<Plan> {
  const { graph } = workspace;
  const scope = scopeOf(workspace, inventory, options);
  const inScope = graph.ancestors([...options.selection, ...scope.tied, ...scope.guarding, ...scope.failed]);
  const nodes = graph.order.filter((node) => inScope.has(node) && node.kind !== 'test' && node.kind !== 'unit_test');
  const isSelected = (node: Node) =>
    node.kind === 'fetch' ? isReadBySelection(node, graph, options.selection) : options.selection.has(node);
  const selected = new Set(nodes.filter((node) => isSelected(node) && !options.testsOnly));
  const site = new Site(workspace, inventory, isExclusive);
  const readers = [...selected, ...options.selection, ...scope.tied, ...scope.guarding, ...scope.failed];
  const isAllForced = (options.force || options.fullRefresh) && options.selection.size === graph.nodes.length;
  const concerned = isAllForced ? [] : [...new Set([...readers.filter(hasRelation), ...site.inputsOf(readers)])];
  // A large table that is selected is looked through only if nothing else calls for building it.
  await inventory.inspect(
    concerned.filter((node) => !selected.has(node) || !isLargeTable(inventory.state.node(node.relation))),
  );

  const fingerprints = new Fingerprints(workspace, settings);
  const needsFingerprint = (node: BuildNode) =>
    selected.has(node) || node.materialization.creates === 'view' || scope.tied.has(node);
  const branches = new Map<BuildNode, NodeCode[]>();
  for (const node of nodes.filter(hasRelation)) {
    if (!node.dynamic && needsFingerprint(node)) branches.set(node, await fingerprints.branchesOf(node));
  }
  await fingerprints.learnFunctions(async () => session, [...branches.values()].flat());
  const prints = new Map<Node, Fingerprint>();
  for (const [node, own] of branches)
    prints.set(node, withOwnRows(await fingerprints.of(node, own), node, own, inventory.state));

  for (const node of [...selected].filter(hasRelation)) {
    const cached = node.fetch && (await cachedFingerprint(workspace.manifest, node.fetch, options));
    if (cached) prints.set(node, cached);
  }

  const reuse = new Reuse(site, fingerprints);
  for (const [node, print] of prints) reuse.outside.expect(node, outsideTablesOf(print));
  const forecast = new Forecast(reuse, session);
  const forced = new Map<string, string>();
  if (options.force || options.fullRefresh) {
    for (const node of selected) forced.set(node.id, options.fullRefresh ? 'full refresh' : 'forced');
  }
  // A script that changes another node's table must find it as that node left it, so both are built or neither is.
  for (;;) {
    const freshness = new Freshness(inventory, new Ownership(workspace, inventory));
    const jobs: Job[] = [];
    for (const node of nodes)
      jobs.push(await forecast.job(node, selected.has(node), forced.get(node.id), prints.get(node), freshness));
    const before = forced.size;
    for (const { node, reason } of jobs) {
      for (const id of isBuildNode(node) ? node.writes : []) {
        if (reason && !forced.has(id)) forced.set(id, `the script of ${node.name} changes it`);
        if (!reason && scope.tied.has(node) && freshness.isPending(id))
          forced.set(node.id, `its script changes ${graph.get(id)?.name}`);
      }
    }
    if (forced.size > before || (await forecast.findsMoreWrites(jobs))) continue;
    const all = assignTests(jobs, workspace, inventory, options.selection, scope);
    const ties = tieJobs(all, workspace.target.capabilities.atomicPublish);
    return { jobs: all, ties, freshness, fingerprints, reuse };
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
