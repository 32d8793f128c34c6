import { didYouMean, fail } from '../diagnostics/index.js';
import { ColumnTracer, type TraceStep } from './column-trace.js';
import type { ColumnAddress, SiteNode } from './data.js';
import { type GraphFormat, graphText } from './graph-text.js';

export interface TracedColumn {
  readonly node: string;
  readonly column: string;
  /** Steps from the column that was asked for. */
  readonly depth: number;
  /** The columns one node upstream whose values go into it, as `node.column`. */
  readonly from: readonly string[];
  /** Why `from` may be incomplete. */
  readonly unknown?: string;
}

export interface ColumnReport extends Omit<TracedColumn, 'depth'> {
  /** Depth first, each column once. */
  readonly upstream: readonly TracedColumn[];
  readonly downstream: readonly TracedColumn[];
  /** Nodes downstream that have columns of unknown origin. */
  readonly may_also_feed: readonly string[];
}

/** The lineage of the column that `wanted` names, as `node.column`. */
export function columnReport(nodes: readonly SiteNode[], wanted: string): ColumnReport {
  const tracer = new ColumnTracer(nodes);
  const start = findColumn(nodes, wanted);
  const traced = ({ address, depth }: TraceStep): TracedColumn => {
    const { name = '', from = [], unknown } = tracer.column(address) ?? {};
    const names = from.map((source) => `${nodes[source[0]]?.name}.${tracer.column(source)?.name}`);
    return { node: nodes[address[0]]?.name ?? '', column: name, depth, from: names, unknown };
  };
  const { depth: _, ...own } = traced({ address: start, depth: 0 });
  return {
    ...own,
    upstream: tracer.upstream(start).map(traced),
    downstream: tracer.downstream(start).map(traced),
    may_also_feed: tracer.mayAlsoFeed(start).map(({ name }) => name),
  };
}

/** The same columns as a graph. */
export function columnGraph(report: ColumnReport, format: GraphFormat): string {
  const columns = [...report.upstream.toReversed(), report, ...report.downstream];
  const positions = new Map(columns.map(({ node, column }, at) => [`${node}.${column}`, at]));
  const nodes = columns.map(({ node, column, from, unknown }) => ({
    id: `${node}.${column}`,
    name: `${node}.${column}${unknown ? ' (origin unknown)' : ''}`,
    kind: 'model' as const,
    parents: from.flatMap((name) => positions.get(name) ?? []),
  }));
  return graphText(nodes, format);
}

/** Names of nodes and columns may hold dots themselves, so every node is tried as a prefix. */
function findColumn(nodes: readonly SiteNode[], wanted: string): ColumnAddress {
  const lower = wanted.toLowerCase();
  const owners = nodes.flatMap((node, at) =>
    [node.name, ...(node.metric && !node.metric.ambiguous ? [node.metric.name] : [])]
      .filter((name) => lower.startsWith(`${name.toLowerCase()}.`))
      .map((name) => ({ node, at, isFullName: name === node.name, column: wanted.slice(name.length + 1) })),
  );
  owners.sort((a, b) => Number(b.isFullName) - Number(a.isFullName));
  for (const { node, at, column } of owners) {
    const exact = node.columns.findIndex(({ name }) => name === column);
    const found =
      exact >= 0 ? exact : node.columns.findIndex(({ name }) => name.toLowerCase() === column.toLowerCase());
    if (found >= 0) return [at, found];
  }
  const [owner] = owners;
  if (owner) {
    const { node, column } = owner;
    const names = node.columns.map(({ name }) => name);
    const otherwise = node.open ? 'not all of its columns are known until it is built' : `it has ${names.join(', ')}`;
    return fail(`no column "${column}" is known in "${node.name}"`, { hint: didYouMean(column, names) ?? otherwise });
  }
  const dot = wanted.lastIndexOf('.');
  if (dot < 0) return fail(`"${wanted}" does not name a column`, { hint: 'write it as model.column' });
  const name = wanted.slice(0, dot);
  return fail(`unknown node "${name}"`, {
    hint: didYouMean(
      name,
      nodes.map((node) => node.name),
    ),
  });
}
