import type { Manifest } from '../compile/index.js';
import type { MappedText } from '../diagnostics/index.js';
import type { Workspace } from '../engine/index.js';
import { isBuildNode, isSnippet, type Node } from '../project/index.js';
import type { Identifier, Relation } from '../sql/index.js';
import type { GraphNode, NodeKind } from './data.js';
import { METRIC_SCHEMA, preparingSteps, type TableNames, withoutMetrics } from './statements.js';

export interface Vertex extends GraphNode {
  /** Missing for an outside table. */
  readonly node?: Node;
  readonly relation?: Relation;
}

/** The lineage graph: the project's nodes without its tests, and the outside tables that they read. */
export class ProjectGraph {
  /** Parents first. */
  readonly vertices: Vertex[] = [];
  private readonly positions = new Map<string, number>();

  private constructor(private readonly manifest: Manifest) {}

  static async of({ manifest, graph }: Workspace): Promise<ProjectGraph> {
    const result = new ProjectGraph(manifest);
    const sources = graph.order.filter((node) => node.kind === 'source' && node.dependsOn.length === 0);
    for (const node of new Set([...sources, ...graph.order])) {
      if (node.kind === 'test' || node.kind === 'unit_test') continue;
      const parents = await result.parentsOf(node);
      const { id, name } = node;
      const relation = node.kind === 'metric' ? undefined : node.relation;
      result.add({ id, name, kind: kindOf(node), parents, node, relation });
    }
    return result;
  }

  positionOf(id: string): number | undefined {
    return this.positions.get(id);
  }

  /** The vertex that a table name means to `reader`. */
  tableOf(parts: readonly Identifier[], names: TableNames, reader: Vertex): number | undefined {
    const meaning = names(parts);
    if (!meaning) return undefined;
    const source = this.manifest.registry.sourceAt(meaning.relation);
    const isSource = source && (!meaning.node || reader.node?.dependsOn.includes(source.id));
    return this.positionOf(isSource ? source.id : (meaning.node?.id ?? this.outsideId(meaning.relation)));
  }

  private add(vertex: Vertex): number {
    this.positions.set(vertex.id, this.vertices.length);
    return this.vertices.push(vertex) - 1;
  }

  /** What a node reads only through a metric is the metric's parent, not its own. */
  private async parentsOf(node: Node): Promise<number[]> {
    const reads = await this.readsOf(node);
    const read = new Set(reads.map((meaning) => meaning.node && this.positionOf(meaning.node.id)));
    const declared = node.dependsOn.flatMap((id) => this.positionOf(id) ?? []);
    const metrics = declared.flatMap((at) => (this.vertices[at]?.kind === 'metric' ? this.vertices[at] : []));
    const inherited = new Set(metrics.flatMap(({ parents }) => parents));
    const outside = reads.filter((meaning) => !meaning.node && meaning.relation.schema !== METRIC_SCHEMA);
    return [
      ...new Set([
        ...declared.filter((at) => read.has(at) || !inherited.has(at)),
        ...outside.map(({ relation }) => this.outsideTable(relation)),
      ]),
    ];
  }

  private async readsOf(node: Node) {
    const { nodeCode, registry } = this.manifest;
    const meanings = (texts: readonly MappedText[], names: TableNames) =>
      texts.flatMap((text) => registry.readsOf(text).relations).flatMap(({ parts }) => names(parts) ?? []);
    if (node.kind === 'metric') return meanings([node.metric.query], nodeCode.anyName());
    if (!isBuildNode(node)) return [];
    const content = await nodeCode.content(node.id, {});
    const { main, trailing } = content.body;
    const preparing = preparingSteps(content, registry.environment.naming.quoting);
    const temporaries = new Set(preparing.map(({ temporary }) => temporary));
    const steps = [...preparing, ...(main ? [main] : []), ...trailing];
    return meanings(
      steps.map(({ sql }) => withoutMetrics(sql, content)),
      (parts) =>
        parts.length === 1 && temporaries.has(parts[0]?.text.toLowerCase() ?? '') ? undefined : content.names(parts),
    );
  }

  private outsideTable(relation: Relation): number {
    const { registry, environment } = this.manifest;
    const id = this.outsideId(relation);
    const known = this.positionOf(registry.sourceAt(relation)?.id ?? id) ?? this.positionOf(id);
    const isLocal = relation.database === undefined && relation.schema === environment.target.schema;
    const name = isLocal ? relation.name : qualified(relation);
    return known ?? this.add({ id, name, kind: 'outside', parents: [], relation });
  }

  private outsideId(relation: Relation): string {
    return `table:${this.manifest.registry.keyOf(relation).replaceAll('\0', '.')}`;
  }
}

function kindOf(node: Exclude<Node, { kind: 'test' | 'unit_test' }>): NodeKind {
  if (node.kind === 'fetch') return 'function';
  return isSnippet(node) ? 'snippet' : node.kind;
}

function qualified({ database, schema, name }: Relation): string {
  return [database, schema, name].filter((part) => part !== undefined).join('.');
}
