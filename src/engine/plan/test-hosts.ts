import { hasRelation, type Node, type TestNode } from '../../project/index.js';
import type { Workspace } from '../options.js';
import type { Inventory } from '../state/inventory.js';
import type { Job } from './job.js';
import { movedViews } from './moved-views.js';
import { guardsOf, passesRowsOn, type Scope, showsInputs } from './scope.js';

/**
 * Gives each test to the job with which it must run to see new rows before they are published: the last of its inputs
 * that is going to change, or for a `relationships` test the child. A test that reads no node gets a job of its own.
 */
export function assignTests(
  jobs: readonly Job[],
  { graph }: Workspace,
  inventory: Inventory,
  selection: ReadonlySet<Node>,
  { guarding, failed }: Scope,
): Job[] {
  const position = new Map(jobs.map((job, at) => [job.node.id, at]));
  const jobsOf = (node: Node) =>
    node.dependsOn
      .flatMap((id) => position.get(id) ?? [])
      .sort((a, b) => a - b)
      .flatMap((at) => jobs[at] ?? []);

  /** For a job without rows of its own, the last job under it whose publication changes what it shows. */
  const lastUnder = new Map<Job, Job>();
  for (const job of jobs.filter(({ node }) => showsInputs(node, inventory.catalog))) {
    const under = jobsOf(job.node).flatMap((input) =>
      [lastUnder.get(input) ?? [], changesRows(input, inventory) ? input : []].flat(),
    );
    const last = under.sort((a, b) => (position.get(a.node.id) ?? 0) - (position.get(b.node.id) ?? 0));
    const chosen = last.findLast(({ node }) => !passesRowsOn(node)) ?? last.at(-1);
    if (chosen) lastUnder.set(job, chosen);
  }

  const behind = graph.descendants(jobs.filter(({ reason }) => reason).map(({ node }) => node));
  // A table that this build leaves behind its parents would fail the test for no fault in the new rows.
  const isLeftBehind = ({ reported, node }: Job) =>
    !reported && hasRelation(node) && !showsInputs(node, inventory.catalog) && behind.has(node);
  const alone: Job[] = [];
  for (const node of graph.order) {
    if (node.kind === 'unit_test' && selection.has(node)) jobsOf(node)[0]?.unitTests.push(node);
    if (node.kind !== 'test' || !(selection.has(node) || guarding.has(node) || failed.has(node))) continue;
    const inputs = jobsOf(node);
    const changing = inputs.filter((job) => job.reason || lastUnder.has(job));
    if (changing.length === 0 && !selection.has(node) && !failed.has(node)) continue;
    const declaredOn = inputs.find((job) => job.node.id === node.attachedTo);
    const child = node.genericName?.startsWith('relationships') ? declaredOn : undefined;
    // A child's new rows are orphans to its readers also where the parent is only behind.
    const guardsChild = child !== undefined && changing.includes(child);
    if (!guardsChild && inputs.some((job) => isLeftBehind(job) && followsAny(job, changing, graph))) continue;
    const host = child ?? changing.at(-1) ?? declaredOn ?? inputs.at(-1);
    if (!host) {
      alone.push(testJob(node));
      continue;
    }
    host.tests.push(node);
    for (const other of changing) if (other !== host) host.waitsFor.add(other.node.id);
    // A view that is there already would show the new rows as soon as they were published.
    const isRead = hasRelation(host.node) && inventory.catalog.find(host.node.relation)?.kind === 'view';
    if (isRead && node.config.severity === 'error') lastUnder.get(host)?.waitsFor.add(host.node.id);
  }
  // A view is rebuilt before the tables that it moves away from. If that fails, its tests run with each of them.
  for (const [view, shown] of movedViews(graph, inventory)) {
    const jobOf = ({ id }: Node) => jobs[position.get(id) ?? -1];
    if (!jobOf(view)?.reason || guardsOf([view], graph, inventory.catalog, { selection }).tests.length === 0) continue;
    for (const job of [...shown].map(jobOf)) if (job && changesRows(job, inventory)) job.waitsFor.add(view.id);
  }
  return [...jobs, ...alone];
}

/** A view that is made again with the same query shows what it showed. */
function changesRows({ node, reason, fingerprint }: Job, { state }: Inventory): boolean {
  if (!reason || !hasRelation(node)) return false;
  return !passesRowsOn(node) || !fingerprint || state.node(node.relation)?.sql !== fingerprint.sql;
}

function followsAny(job: Job, others: readonly Job[], graph: Workspace['graph']): boolean {
  const ancestors = graph.ancestors([job.node]);
  return others.some(({ node }) => ancestors.has(node));
}

function testJob(node: TestNode): Job {
  return { node, reported: false, forced: false, tests: [node], unitTests: [], waitsFor: new Set() };
}
