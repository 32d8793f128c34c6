import fs from 'node:fs';
import path from 'node:path';
import { type Selectors, selectNodes } from '../dag/index.js';
import { fail, messageOf } from '../diagnostics/index.js';
import { type OpenProject, requireValid, TargetFolder } from '../engine/index.js';
import { collectSite } from './collect.js';
import { columnReport } from './column-report.js';
import { type GraphFormat, graphText } from './graph-text.js';
import { pageHtml } from './html.js';
import { ProjectGraph } from './project-graph.js';

const PAGE = 'docs/index.html';

export async function generateDocs(project: OpenProject) {
  const { data, warnings } = await collectSite(project);
  const html = pageHtml(data, project.manifest.environment.secrets);
  // The data's secrets are hidden already. TargetFolder would also hide a word like "function" in the page's script.
  const file = new TargetFolder(project.manifest.environment).pathOf(PAGE);
  const partial = `${file}.${process.pid}.tmp`;
  try {
    fs.mkdirSync(path.dirname(file), { recursive: true });
    fs.writeFileSync(partial, html);
    fs.renameSync(partial, file);
  } catch (thrown) {
    if (fs.existsSync(partial)) fs.rmSync(partial);
    fail(`cannot write target/${PAGE}: ${messageOf(thrown).split(',')[0]}`, {}, 'failed');
  }
  return { file, warnings: [...project.diagnostics, ...warnings] };
}

/** An outside table cannot be selected, so it is shown with whatever reads it. */
export async function lineageGraph(project: OpenProject, format: GraphFormat, selectors: Selectors): Promise<string> {
  requireValid(project);
  const { nodes } = selectNodes(project.graph, selectors);
  const { vertices } = await ProjectGraph.of(project);
  const kept = new Set<number>();
  for (const [at, { node, parents }] of vertices.entries()) {
    if (!node || !nodes.has(node)) continue;
    kept.add(at);
    for (const parent of selectors.resourceType ? [] : parents) {
      if (vertices[parent]?.kind === 'outside' || vertices[parent]?.kind === 'function') kept.add(parent);
    }
  }
  return graphText(vertices, format, (at) => kept.has(at));
}

export async function columnLineage(project: OpenProject, column: string) {
  const { data, warnings } = await collectSite(project);
  return { report: columnReport(data.nodes, column), warnings };
}
