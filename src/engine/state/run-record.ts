import type { Environment } from '../../render/index.js';
import type { BuildResult } from '../events.js';
import type { Entry, RunItem } from './records.js';

const MOST_ITEMS = 2000;
const LONGEST_REASON = 300;

/** A build's entry in the history. Of a very large one it keeps the failures and the slowest nodes. */
export function runEntry(
  { id, ok, interrupted, startedAt, ms, nodes, tests }: BuildResult,
  { invocation: { command }, secrets }: Environment,
): Entry {
  const counts: Record<string, number> = {};
  for (const { status } of nodes) counts[status] = (counts[status] ?? 0) + 1;
  const notable = [...nodes, ...tests].filter(({ status }) => status === 'built' || status === 'failed');
  const items = notable
    .sort((a, b) => Number(b.status === 'failed') - Number(a.status === 'failed') || b.ms - a.ms)
    .slice(0, MOST_ITEMS)
    .map(
      (result): RunItem => ({
        name: result.name,
        kind: result.event,
        status: result.status,
        reason: secrets.hide(result.reason).slice(0, LONGEST_REASON),
        ms: result.ms,
        ...(result.event !== 'test' && { startedMs: result.startedMs, rows: result.rows }),
      }),
    );
  const status = interrupted ? 'interrupted' : ok ? 'ok' : 'failed';
  const rows = nodes.reduce((sum, node) => sum + (node.rows ?? 0), 0);
  return {
    kind: 'run',
    name: id,
    body: { id, command, startedAt: startedAt.toISOString(), ms, status, counts, rows, items },
  };
}
