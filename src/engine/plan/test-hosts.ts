import { hasRelation, type Node, type TestNode } from '../../project/index.js';
import type { Workspace } from '../options.js';
import type { Freshness } from './freshness.js';
import type { Job } from './job.js';

/**
 * Gives each selected test to the last of its inputs that is going to change, so that it runs on new rows before they
 * are published. A test that reads no node gets a job of its own.
 */
export function assignTests(
  jobs: readonly Job[],
  { graph }: Workspace,
  selection: ReadonlySet<Node>,
  freshness: Freshness,
): Job[] {
  const position = new Map(jobs.map((job, at) => [job.node.id, at]));
  const jobsOf = (test: Node) =>
    test.dependsOn
      .flatMap((id) => position.get(id) ?? [])
      .sort((a, b) => a - b)
      .flatMap((at) => jobs[at] ?? []);
  const behind = graph.descendants(jobs.filter(({ reason }) => reason).map(({ node }) => node));
  const alone: Job[] = [];
  for (const node of graph.order.filter((candidate) => selection.has(candidate))) {
    if (node.kind === 'unit_test') jobsOf(node)[0]?.unitTests.push(node);
    if (node.kind !== 'test') continue;
    const inputs = jobsOf(node);
    const changing = inputs.filter((job) => freshness.isPending(job.node.id) && (job.reason || !hasRelation(job.node)));
    // A table that this build leaves behind its parents would fail the test for no fault in the new rows.
    const isLeftBehind = (job: Job) =>
      !job.reported && hasRelation(job.node) && job.node.materialization.creates !== 'view' && behind.has(job.node);
    if (changing.length > 0 && inputs.some((job) => isLeftBehind(job) && followsAny(job, changing, graph))) continue;
    const host = changing.at(-1) ?? inputs.find((job) => job.node.id === node.attachedTo) ?? inputs.at(-1);
    if (!host) alone.push(testJob(node));
    host?.tests.push(node);
    for (const other of changing.slice(0, -1)) host?.waitsFor.add(other.node.id);
  }
  return [...jobs, ...alone];
}

function followsAny(job: Job, others: readonly Job[], graph: Workspace['graph']): boolean {
  const ancestors = graph.ancestors([job.node]);
  return others.some(({ node }) => ancestors.has(node));
}

function testJob(node: TestNode): Job {
  return { node, reported: false, forced: false, tests: [node], unitTests: [], waitsFor: new Set() };
}
