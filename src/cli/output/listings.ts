import { printable } from '../../diagnostics/index.js';
import type { ListedMetric, Orphan, PlannedNode, RunRecord } from '../../index.js';
import type { Terminal } from './terminal.js';
import { aligned, counted, duration } from './words.js';

export function showPlan(terminal: Terminal, nodes: readonly PlannedNode[]): void {
  const stale = nodes.filter(({ action }) => action !== 'skip');
  const isOpen = ({ action, certain }: PlannedNode) => action === 'build' && !certain;
  printRows(
    terminal,
    stale.map((node) => [isOpen(node) ? 'maybe' : node.action, node.name, node.materialized, node.reason]),
  );
  const open = stale.filter(isOpen).length;
  terminal.note(
    `${stale.length - open} to build, ${open ? `${open} maybe, ` : ''}${nodes.length - stale.length} unchanged`,
  );
}

export function showMetrics(terminal: Terminal, metrics: readonly ListedMetric[]): void {
  const { bold, dim } = terminal.colours;
  if (metrics.length === 0) terminal.note('No metrics found.');
  const blocks = metrics.map(({ name, collection, description, columns, keys, path, used_by }) => {
    const joins = keys.map((key) => (key.name === key.meets ? key.name : `${key.name} = ${key.meets}`));
    const facts = { columns, joins, file: [path], 'used by': used_by };
    const lines = Object.entries(facts).map(
      ([label, list]) => `  ${dim(label.padEnd(8))} ${printable(list.join(', ')) || dim('none')}`,
    );
    return [`${bold(printable(`${collection}.${name}`))}  ${printable(description ?? '')}`.trimEnd(), ...lines].join(
      '\n',
    );
  });
  if (blocks.length > 0) terminal.print(blocks.join('\n\n'));
}

export function showHistory(terminal: Terminal, runs: readonly RunRecord[], byNode: boolean): void {
  if (runs.length === 0) terminal.note('No builds found.');
  else printRows(terminal, byNode ? nodeHistory(runs) : runHistory(runs));
}

function runHistory(runs: readonly RunRecord[]): string[][] {
  const rows = runs.map((run) => {
    const failures = run.items.filter(({ status }) => status === 'failed').map(({ name }) => name);
    const { built = 0, unchanged = 0 } = run.counts;
    return [
      startOf(run),
      run.command,
      run.status,
      duration(run.ms),
      ...[built, unchanged, run.rows].map(String),
      failures.slice(0, 5).join(', '),
    ];
  });
  return [['started (UTC)', 'command', 'status', 'time', 'built', 'unchanged', 'rows', 'failures'], ...rows];
}

function nodeHistory(runs: readonly RunRecord[]): string[][] {
  const rows = runs.flatMap((run) =>
    run.items.map((item) => [startOf(run), item.status, duration(item.ms), String(item.rows ?? ''), item.reason]),
  );
  return [['started (UTC)', 'status', 'time', 'rows', 'reason'], ...rows];
}

function startOf({ startedAt }: RunRecord): string {
  return startedAt.slice(0, 19).replace('T', ' ');
}

export function showOrphans(terminal: Terminal, orphans: readonly Orphan[]): void {
  const remarks = {
    listed: '',
    dropped: 'dropped',
    failed: 'not dropped',
    kept: 'kept: ',
  };
  printRows(
    terminal,
    orphans.map(({ kind, relation, status, reason = '' }) => [kind, relation, remarks[status] + reason]),
  );
  const listed = orphans.filter(({ status }) => status === 'listed').length;
  if (orphans.length === 0) terminal.note('Nothing to prune.');
  if (listed > 0) terminal.note(`To drop ${counted(listed, 'relation')}, run slsb prune --yes`);
}

function printRows(terminal: Terminal, rows: readonly (readonly string[])[]): void {
  if (rows.length > 0) terminal.print(printable(aligned(rows).join('\n')));
}
