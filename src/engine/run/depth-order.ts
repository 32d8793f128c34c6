import { hasRelation, isSnippet } from '../../project/index.js';
import type { Workspace } from '../options.js';
import type { Job } from '../plan/job.js';

interface Tie {
  readonly jobs: readonly Job[];
}

/**
 * Sorts tasks as dbt takes them: by their distance from the nodes without parents, and then by kind and name. Projects come
 * to rely on that where a node reads another's table without naming it as a dependency, so two such nodes keep this order
 * also with several threads. Each task must come after those that it waits for, and still does.
 */
export async function inDepthOrder<Task extends Tie>(
  tasks: readonly Task[],
  { manifest }: Workspace,
): Promise<(Task & { readonly after: readonly string[] })[]> {
  /** By a node's id, the least depth of what waits for it. */
  const below = new Map<string, number>();
  const placed = tasks.map((task) => {
    const waited = task.jobs.flatMap(({ node, waitsFor }) => [...node.dependsOn, ...waitsFor]);
    const depth = waited.reduce((deepest, id) => Math.max(deepest, below.get(id) ?? 0), 0);
    const first = task.jobs.find(({ node, reported }) => reported || isSnippet(node))?.node;
    // A node's tests are a level of their own.
    const levels = Number(first !== undefined) + Number(task.jobs.some(({ tests }) => tests.length > 0));
    for (const { node } of task.jobs) below.set(node.id, depth + levels);
    return { task, depth, name: first ? `${first.kind}.${first.package}.${first.name}` : '', after: [] as string[] };
  });
  placed.sort((a, b) => a.depth - b.depth || Number(a.name > b.name) - Number(a.name < b.name));

  const positions = new Map(placed.flatMap(({ task }, at) => task.jobs.map(({ node }) => [node.id, at] as const)));
  for (const [at, { task, after }] of placed.entries()) {
    for (const { node, reason } of task.jobs) {
      if (!reason || !hasRelation(node)) continue;
      const { reads } = await manifest.nodeCode.of(node);
      for (const relation of reads.outside.length > 0 ? reads.relations : []) {
        const id = manifest.registry.builderOf(relation)?.id ?? '';
        const other = positions.get(id) ?? at;
        if (other < at) after.push(id);
        if (other > at) placed[other]?.after.push(node.id);
      }
    }
  }
  return placed.map(({ task, after }) => ({ ...task, after }));
}
