import { type Selectors, selectNodes } from '../dag/index.js';
import { type OpenProject, requireValid } from '../engine/index.js';
import { hasRelation, isBuildNode, type MetricNode, type Node } from '../project/index.js';

export interface ListedNode {
  readonly name: string;
  readonly kind: Node['kind'];
  readonly materialized?: string;
  readonly relation?: string;
  readonly path: string;
  readonly tags: readonly string[];
  readonly depends_on: readonly string[];
}

/** Parents first. Without `resourceType`: seeds, models and snapshots, or whatever is selected if it holds none. */
export function listedNodes(project: OpenProject, options: Selectors): Node[] {
  requireValid(project);
  const { nodes } = selectNodes(project.graph, options);
  const selected = project.graph.order.filter((node) => nodes.has(node) && node.kind !== 'fetch');
  const isAsked = options.resourceType || (options.select?.length && !selected.some(isBuildNode));
  return isAsked ? selected : selected.filter(isBuildNode);
}

export function list(project: OpenProject, options: Selectors = {}): ListedNode[] {
  const { graph, target } = project;
  return listedNodes(project, options).map((node) => ({
    name: node.name,
    kind: node.kind,
    materialized: isBuildNode(node) ? node.materialization.name : undefined,
    relation: hasRelation(node) || node.kind === 'source' ? target.dialect.relationName(node.relation) : undefined,
    path: node.path,
    tags: node.tags,
    depends_on: graph.parents(node).map(({ name }) => name),
  }));
}

export interface ListedMetric {
  readonly name: string;
  readonly collection: string;
  readonly description?: string;
  readonly columns: readonly string[];
  readonly keys: readonly { readonly name: string; readonly meets: string }[];
  readonly path: string;
  readonly reads: readonly string[];
  readonly used_by: readonly string[];
}

export interface MetricSearch {
  /** Each must occur in a metric's name, collection, columns, keys or description. Case is ignored. */
  readonly words?: readonly string[];
  readonly collection?: string;
}

/** The metric library, by collection and name. */
export function metrics(project: OpenProject, { words = [], collection }: MetricSearch = {}): ListedMetric[] {
  requireValid(project);
  const { graph } = project;
  const listed = (node: MetricNode): ListedMetric => ({
    name: node.metric.name,
    collection: node.metric.collection,
    description: node.metric.description,
    columns: node.metric.columns.map(({ name }) => name.text),
    keys: node.metric.keys.map(({ name, meets }) => ({ name: name.text, meets: meets.text })),
    path: node.path,
    reads: graph.parents(node).map(({ name }) => name),
    used_by: graph.children(node).map(({ name }) => name),
  });
  const matches = (metric: ListedMetric) => {
    const keys = metric.keys.map(({ name }) => name);
    const text = [`${metric.collection}.${metric.name}`, ...metric.columns, ...keys, metric.description]
      .join('\n')
      .toLowerCase();
    const inCollection = collection === undefined || metric.collection.toLowerCase() === collection.toLowerCase();
    return inCollection && words.every((word) => text.includes(word.toLowerCase()));
  };
  const nodes = graph.nodes.filter((node) => node.kind === 'metric').sort((a, b) => a.name.localeCompare(b.name));
  return nodes.map(listed).filter(matches);
}
