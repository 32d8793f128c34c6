import fs from 'node:fs';
import { type Diagnostic, gathering, SlsbError, warning } from '../diagnostics/index.js';
import { materializationOf, type OpenProject, requireValid, type Workspace, withSession } from '../engine/index.js';
import { relationKey } from '../sql/index.js';
import type { SiteData, SiteNode } from './data.js';
import { NodeDescriber } from './describe-node.js';
import { columnLineage, type StoredColumn } from './lineage/columns.js';
import { ProjectGraph, type Vertex } from './project-graph.js';
import { renderAll } from './renderings.js';
import { siteRun, statuses } from './runs.js';
import { readFacts, type WarehouseFacts } from './warehouse-facts.js';

const LARGEST_READ_SEED = 8 * 1024 * 1024;
const WITHOUT_WAREHOUSE = 'so types, results and runs are missing';

/** Everything that the page shows. A warehouse that cannot be read gives a warning, and a page without its part. */
export async function collectSite(workspace: OpenProject): Promise<{ data: SiteData; warnings: Diagnostic[] }> {
  requireValid(workspace);
  const { manifest, target } = workspace;
  const graph = await ProjectGraph.of(workspace);
  const { vertices } = graph;
  const notices: string[] = [];
  const warnings: Diagnostic[] = [];
  const { facts, renderings } = await withSession(workspace, { access: 'read' }, async (connect) => ({
    facts: await readFacts(workspace, await connect()),
    renderings: await renderAll(workspace, graph, await connect()),
  })).catch(async (thrown: unknown) => {
    if (!(thrown instanceof SlsbError)) throw thrown;
    const state = thrown.kind === 'locked' ? 'was locked' : 'could not be read';
    notices.push(`The warehouse ${state} when this page was made, ${WITHOUT_WAREHOUSE}.`);
    warnings.push(warning(`the warehouse ${state}, ${WITHOUT_WAREHOUSE}: ${thrown.message}`));
    return { facts: undefined, renderings: await renderAll(workspace, graph, undefined) };
  });
  if (facts?.runs.length === 0)
    notices.push('This project has not been built on this target. Run slsb build for types, results and runs.');
  if (facts?.hasColumns === false)
    notices.push('The warehouse does not list its columns, so only what slsb built has types.');

  const stored = [];
  for (const vertex of vertices) stored.push(await storedColumns(vertex, workspace, facts));
  const lineage = await columnLineage({ manifest, graph, renderings, stored });
  const describer = new NodeDescriber(workspace, facts);
  const status = facts ? statuses(vertices, facts) : [];
  const nodes: SiteNode[] = [];
  const owners = new Map<string, number>();
  for (const [at, vertex] of vertices.entries()) {
    const node = await describer.describe(vertex, lineage[at] ?? { columns: [], open: true }, renderings.get(at));
    nodes.push({ ...node, status: status[at] });
    const key = storedKey(vertex, workspace);
    if (key !== undefined && (!owners.has(key) || vertex.kind !== 'source')) owners.set(key, at);
  }
  const data = {
    project: manifest.environment.project.name,
    target: `${target.info.type} · ${target.info.schema}`,
    generatedAt: new Date().toISOString(),
    notices,
    nodes,
    files: describer.files,
    tables: [...(facts?.tables ?? [])].map(([key, table]) => ({ ...table, node: owners.get(key) })),
    runs: facts?.runs.map((run) => siteRun(run, vertices)) ?? [],
  };
  return { data, warnings };
}

function storedKey({ relation, kind }: Vertex, { target }: Workspace): string | undefined {
  const isHere = relation !== undefined && relation.database === undefined && kind !== 'snippet';
  return isHere ? relationKey(target.dialect, relation) : undefined;
}

/** From the warehouse or, for a seed that is not loaded yet, from its file. */
async function storedColumns(
  vertex: Vertex,
  workspace: Workspace,
  facts: WarehouseFacts | undefined,
): Promise<readonly StoredColumn[] | undefined> {
  const columns = facts?.tables.get(storedKey(vertex, workspace) ?? '')?.columns;
  if (columns?.length) return columns;
  const { node } = vertex;
  if (node?.kind !== 'seed' || !node.seed) return undefined;
  if ((fs.statSync(node.seed.absolutePath, { throwIfNoEntry: false })?.size ?? 0) > LARGEST_READ_SEED) return undefined;
  const data = await gathering([], async () => materializationOf(node).read?.({ workspace, node, warn: () => {} }));
  return data?.columns.map(({ name, type }) => ({ name, type: workspace.target.dialect.typeName(type) }));
}
