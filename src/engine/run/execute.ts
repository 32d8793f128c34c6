import { isOneStatement, isPython } from '../../compile/index.js';
import type { Text } from '../../diagnostics/index.js';
import { hasRelation } from '../../project/index.js';
import type { Warehouse } from '../../targets/index.js';
import type { Job } from '../plan/job.js';
import { Connection } from './connection.js';
import { inDepthOrder } from './depth-order.js';
import type { Run } from './run.js';
import { Schedule } from './schedule.js';
import { type Grouping, Worker } from './worker.js';

/** Below this many builds, sharing commits saves too little to delay any table for. */
const GROUP_FROM_NODES = 24;
const GROUP = { mostNodes: 100, longestMs: 250, smallModelMs: 100 };
/** For a node that was never built. */
const GUESSED_MS = 10;

const SINGLY: Grouping = { fits: () => false, isFull: () => true };
const ALL_AT_ONCE: Grouping = { fits: () => true, isFull: () => false };

/**
 * Runs a plan's jobs to their end. `setup` runs on each new session. Where sessions share their settings, a node that
 * may change one runs alone.
 */
export async function execute(
  run: Run,
  warehouse: Warehouse,
  setup: readonly Text[],
  sharesSettings: boolean,
): Promise<void> {
  const { plan, inventory, options } = run;
  const expectedMs = ({ node, reason }: Job) =>
    reason && hasRelation(node) ? (inventory.state.node(node.relation)?.ms ?? GUESSED_MS) + 1 : 0;
  const setting = sharesSettings && !options.atomic ? await jobsThatSet(run) : new Set();
  const tasks = plan.ties.map((jobs) => ({
    jobs,
    isolation: jobs.some((job) => setting.has(job)) ? ('exclusive' as const) : undefined,
  }));
  const byDepth = run.workspace.manifest.environment.project.rules.buildOrder === 'depth';
  const schedule = byDepth ? new Schedule(await inDepthOrder(tasks, run.workspace)) : new Schedule(tasks, expectedMs);
  const grouping = options.atomic ? ALL_AT_ONCE : await groupingFor(run, expectedMs);
  const threads = options.atomic ? 1 : Math.min(options.threads, plan.jobs.length);
  const connections = Array.from({ length: threads }, () => new Connection(warehouse, run, setup));
  try {
    await Promise.all(connections.map((connection) => new Worker(run, schedule, connection, grouping).work()));
  } catch (bug) {
    run.stop('slsb itself failed');
    throw bug;
  }
  await Promise.all(connections.map((connection) => connection.reset()));
}

async function jobsThatSet({ plan, workspace }: Run): Promise<Set<Job>> {
  const found = new Set<Job>();
  for (const job of plan.jobs) {
    const { node, reason } = job;
    if (reason && hasRelation(node) && (await workspace.manifest.nodeCode.of(node)).changesSession) found.add(job);
  }
  return found;
}

/** Small, plain models share a commit. One with hooks or a script does not, since a group's work may be repeated. */
async function groupingFor({ plan, workspace, inventory }: Run, expectedMs: (job: Job) => number): Promise<Grouping> {
  const building = plan.jobs.filter(({ reason }) => reason);
  if (!workspace.target.capabilities.groupCommits || building.length < GROUP_FROM_NODES) return SINGLY;
  const small = new Set<Job>();
  for (const job of building) {
    const { node } = job;
    if (
      !hasRelation(node) ||
      node.dynamic ||
      node.relation.database ||
      isPython(node) ||
      expectedMs(job) > GROUP.smallModelMs
    )
      continue;
    if (workspace.target.capabilities.replacingBlocksReaders && inventory.catalog.find(node.relation)) continue;
    const isPlain = isOneStatement(await workspace.manifest.nodeCode.of(node));
    if (isPlain && node.kind === 'model' && !node.materialization.keeps) small.add(job);
  }
  return {
    fits: ({ jobs, isolation }) =>
      !isolation && jobs.every((job) => (!job.reason || small.has(job)) && !job.tests.some(({ dynamic }) => dynamic)),
    isFull: (size, ageMs) => size >= GROUP.mostNodes || ageMs >= GROUP.longestMs,
  };
}
