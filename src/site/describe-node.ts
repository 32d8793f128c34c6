import { freeScope } from '../compile/index.js';
import { gathering, type MappedText, type SourceFile } from '../diagnostics/index.js';
import type { Workspace } from '../engine/index.js';
import { hasRelation, isBuildNode, type MetricNode, type Node } from '../project/index.js';
import { quoteName } from '../sql/index.js';
import type { SiteMetric, SiteNode, SiteTest } from './data.js';
import type { NodeColumns } from './lineage/columns.js';
import type { Vertex } from './project-graph.js';
import { withoutCredentials } from './redact.js';
import type { Rendering } from './renderings.js';
import type { WarehouseFacts } from './warehouse-facts.js';

/** Gathers what the page says about each node, and the files that it shows. */
export class NodeDescriber {
  readonly files: { path: string; text: string }[] = [];
  private readonly filePositions = new Map<string, number>();

  constructor(
    private readonly workspace: Workspace,
    private readonly facts: WarehouseFacts | undefined,
  ) {}

  async describe(vertex: Vertex, { columns, open }: NodeColumns, rendering?: Rendering): Promise<SiteNode> {
    const { id, name, kind, parents, node } = vertex;
    const isStored = vertex.relation !== undefined && kind !== 'snippet' && kind !== 'function';
    const relation = isStored ? this.workspace.target.dialect.relationName(vertex.relation) : undefined;
    const base = { id, name, kind, parents, relation, columns, open: open || undefined, tags: [], tests: [] };
    if (!node) return { ...base, reference: relation };
    const declared = {
      ...base,
      path: node.path,
      tags: node.tags,
      tests: this.testsOf(node),
      source: this.sourceOf(node),
    };
    if (node.kind === 'metric') {
      const { description, query } = node.metric;
      return { ...declared, description, compiled: this.shown(query.text), metric: this.metricOf(node) };
    }
    const properties = 'properties' in node ? node.properties : undefined;
    const written = new Map(properties?.columns.map((column) => [column.name.toLowerCase(), column]));
    const described = [];
    for (const column of columns) {
      const { description, dataType } = written.get(column.name.toLowerCase()) ?? {};
      described.push({ ...column, type: column.type ?? dataType, description: await this.text(description, node) });
    }
    const record = hasRelation(node) ? this.facts?.inventory.state.node(node.relation) : undefined;
    return {
      ...declared,
      columns: described,
      description: await this.text(properties?.description, node),
      materialized: node.kind === 'model' && kind === 'model' ? node.materialization.name : undefined,
      keepsRows: isBuildNode(node) && node.materialization.keeps ? true : undefined,
      reference: kind === 'source' || kind === 'function' ? relation : quoteName(name),
      compiled: rendering?.compiled && this.shown(rendering.compiled),
      withheld: rendering?.withheld,
      build: record && { at: record.builtAt, ms: record.ms, reason: record.reason, rows: record.rows },
    };
  }

  private shown(sql: string): string {
    return withoutCredentials(sql, this.workspace.target.dialect.quoting);
  }

  /** A description that does not render is shown as it is written. */
  private async text(template: MappedText | undefined, node: Node): Promise<string | undefined> {
    if (!template?.text.includes('{')) return template?.text;
    const scope = freeScope(this.workspace.manifest, { warehouse: undefined, package: node.package });
    const rendered = await gathering([], () => scope.render(template));
    return rendered?.text.trim() ?? template.text;
  }

  /** Only SQL files are shown: YAML may hold rows for unit tests, and settings. */
  private sourceOf(node: Node): SiteNode['source'] {
    const file: SourceFile | undefined = isBuildNode(node) ? node.file : node.span?.file;
    if (!file?.path.toLowerCase().endsWith('.sql')) return undefined;
    const position =
      this.filePositions.get(file.path) ?? this.files.push({ path: file.path, text: this.shown(file.text) }) - 1;
    this.filePositions.set(file.path, position);
    const start = node.span?.file.path === file.path ? node.span.start : 0;
    return { file: position, line: file.text.slice(0, start).split('\n').length };
  }

  private testsOf(node: Node): SiteTest[] {
    return this.workspace.graph.children(node).flatMap((test) => {
      if (test.kind !== 'test' && test.kind !== 'unit_test') return [];
      if (test.kind === 'test' && test.attachedTo !== undefined && test.attachedTo !== node.id) return [];
      const { status, failures, ranAt } = this.facts?.inventory.state.get('test', test.id) ?? {};
      const about =
        test.kind === 'test' ? { type: test.genericName ?? 'singular', column: test.column } : { type: 'unit' };
      return { name: test.name, ...about, status, failures, ranAt };
    });
  }

  private metricOf({ metric }: MetricNode): SiteMetric {
    return {
      name: metric.name,
      collection: metric.collection,
      ambiguous: 'problem' in this.workspace.manifest.library.resolve([metric.name]),
      columns: metric.columns.map(({ name }) => name.text),
      keys: metric.keys.map(({ name, meets }) => ({ name: name.text, meets: meets.text })),
    };
  }
}
