import type { RunRecord } from '../engine/index.js';
import { hasRelation } from '../project/index.js';
import type { RunBar, RunStatus, SiteRun } from './data.js';
import type { Vertex } from './project-graph.js';
import type { WarehouseFacts } from './warehouse-facts.js';

/** A run as a timeline. Why a node failed is left out, as a database's message may quote a value. */
export function siteRun(run: RunRecord, vertices: readonly Vertex[]): SiteRun {
  const positions = new Map(vertices.flatMap(({ name, node }, at) => (node && hasRelation(node) ? [[name, at]] : [])));
  const bars = run.items
    .filter(({ kind }) => kind !== 'test')
    .map(
      ({ name, status, startedMs = 0, ms }): RunBar => ({
        name,
        node: positions.get(name),
        status: status === 'failed' ? 'failed' : 'built',
        startedMs,
        ms,
      }),
    )
    .sort((a, b) => a.startedMs - b.startedMs);
  const critical = criticalPath(vertices, new Map(bars.map(({ node, ms }) => [node, ms])));
  const { id, command, startedAt, ms, status, counts } = run;
  return {
    id,
    command,
    startedAt,
    ms,
    status,
    counts,
    bars: bars.map((bar) => (bar.node !== undefined && critical.has(bar.node) ? { ...bar, critical: true } : bar)),
    failedTests: run.items.filter(({ kind }) => kind === 'test').map(({ name }) => name),
  };
}

/** The chain of dependent nodes whose times add up to the most: no number of threads makes the run shorter. */
export function criticalPath(
  vertices: readonly Pick<Vertex, 'parents'>[],
  times: ReadonlyMap<number | undefined, number>,
): Set<number> {
  const totals: number[] = [];
  const longest = (candidates: Iterable<number>) => {
    let best: number | undefined;
    for (const at of candidates) if (best === undefined || (totals[at] ?? 0) >= (totals[best] ?? 0)) best = at;
    return best;
  };
  const before = vertices.map(({ parents }, at) => {
    const parent = longest(parents);
    totals[at] = (times.get(at) ?? 0) + (parent === undefined ? 0 : (totals[parent] ?? 0));
    return parent;
  });
  const path = new Set<number>();
  const ran = [...vertices.keys()].filter((at) => times.has(at));
  for (let at = longest(ran); at !== undefined; at = before[at]) if (times.has(at)) path.add(at);
  return path;
}

/** How each vertex fared in the last run. A failure stands until the node is built again. */
export function statuses(vertices: readonly Vertex[], { inventory, runs }: WarehouseFacts): (RunStatus | undefined)[] {
  const failedAt = new Map<string, string>();
  for (const { startedAt, items } of runs.toReversed()) {
    for (const { name, kind, status } of items)
      if (kind !== 'test' && status === 'failed') failedAt.set(name, startedAt);
  }
  const [last] = runs;
  const isStopped: boolean[] = [];
  return vertices.map(({ name, node, parents }, at) => {
    isStopped[at] = parents.some((parent) => isStopped[parent]);
    if (!node || !hasRelation(node)) return undefined;
    const record = inventory.catalog.find(node.relation) && inventory.state.node(node.relation);
    const failure = failedAt.get(name);
    // A later run that had no failure found the node current, or was not asked for it.
    if (failure !== undefined && (!record || (record.builtAt < failure && last?.status !== 'ok'))) {
      isStopped[at] = true;
      return 'failed';
    }
    if (record && last && record.builtAt >= last.startedAt) return 'built';
    if (isStopped[at] && last?.counts.blocked) return 'blocked';
    return record ? 'unchanged' : 'never';
  });
}
