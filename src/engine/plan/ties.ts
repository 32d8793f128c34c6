import { components } from '../../dag/index.js';
import { isBuildNode, type TestNode } from '../../project/index.js';
import { inOneDatabase } from './databases.js';
import type { Job } from './job.js';

/** Whether the job's script changes other nodes' tables, which are not whole without it. */
export function writesToOthers({ node, reason }: Job): boolean {
  return reason !== undefined && isBuildNode(node) && node.writes.length > 0;
}

/**
 * Groups the jobs that must be published together, each group after those that it waits for. Where a target cannot
 * publish several relations in one step, they go one after the other instead.
 */
export function tieJobs(jobs: readonly Job[], canPublishTogether: boolean): Job[][] {
  const position = new Map(jobs.map((job, at) => [job.node.id, at]));
  const at = (id: string) => position.get(id) ?? -1;
  for (const { node } of jobs.filter(writesToOthers)) {
    for (const id of isBuildNode(node) ? node.writes : []) jobs[at(id)]?.waitsFor.add(node.id);
  }
  if (jobs.every(({ waitsFor }) => waitsFor.size === 0)) return jobs.map((job) => [job]);

  const before = ({ node, waitsFor }: Job) => [...node.dependsOn, ...waitsFor].flatMap((id) => jobs[at(id)] ?? []);
  return components(jobs, before).flatMap((group) => {
    if (group.length === 1) return [group];
    group.sort((a, b) => at(a.node.id) - at(b.node.id));
    postponeTests(group);
    if (canPublishTogether && inOneDatabase(group)) return [group];
    for (const [earlier, job] of group.slice(1).entries()) job.waitsFor.add(group[earlier]?.node.id ?? '');
    return group.map((job) => [job]);
  });
}

/** Gives the group's last job the tests that read what is not final at their own job's turn. */
function postponeTests(group: readonly Job[]): void {
  const lastWriter = group.findLastIndex(writesToOthers);
  const unbuilt = new Set(group.map(({ node }) => node.id));
  const postponed = group.flatMap(({ node, tests }, at) => {
    unbuilt.delete(node.id);
    const isEarly = ({ dependsOn }: TestNode) => at < lastWriter || dependsOn.some((id) => unbuilt.has(id));
    const own = tests.splice(0);
    tests.push(...own.filter((test) => !isEarly(test)));
    return own.filter(isEarly);
  });
  group.at(-1)?.tests.push(...postponed);
}
