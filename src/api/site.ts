import type { Selectors } from '../dag/index.js';
import { type Diagnostic, Secrets } from '../diagnostics/index.js';
import type { OpenProject } from '../engine/index.js';
import type { ColumnReport } from '../site/column-report.js';
import type { GraphFormat } from '../site/graph-text.js';
import type { DocsServer, ServeOptions } from '../site/serve.js';
import { type OpenOptions, openProject, projectRoot } from './open.js';

// Every command loads this file, so the work is imported only when it is asked for.

export type { ColumnReport, TracedColumn } from '../site/column-report.js';
export type { DocsServer, GraphFormat, ServeOptions };

/** Writes target/docs/index.html, and gives its absolute path. */
export async function generateDocs(project: OpenProject): Promise<{ file: string; warnings: readonly Diagnostic[] }> {
  return (await import('../site/generate.js')).generateDocs(project);
}

/** Serves the page on loopback, and makes it anew after each save and each build, until it is closed. */
export async function serveDocs(load: OpenOptions = {}, options: ServeOptions = {}): Promise<DocsServer> {
  const secrets = load.secrets ?? new Secrets();
  const site = await import('../site/serve.js');
  return site.serveDocs(projectRoot(load), secrets, () => openProject({ ...load, secrets }), options);
}

/** The lineage graph of the selected nodes, for Graphviz or Mermaid. Does not connect. */
export async function lineageGraph(
  project: OpenProject,
  format: GraphFormat,
  selectors: Selectors = {},
): Promise<string> {
  return (await import('../site/generate.js')).lineageGraph(project, format, selectors);
}

/** Where a column, written `node.column`, comes from and what it feeds. */
export async function columnLineage(
  project: OpenProject,
  column: string,
): Promise<{ report: ColumnReport; warnings: readonly Diagnostic[] }> {
  return (await import('../site/generate.js')).columnLineage(project, column);
}

/** A column's lineage for Graphviz or Mermaid. */
export async function columnLineageGraph(report: ColumnReport, format: GraphFormat): Promise<string> {
  return (await import('../site/column-report.js')).columnGraph(report, format);
}
