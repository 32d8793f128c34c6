import type { Diagnostic } from '../diagnostics/index.js';
import {
  type BuildNode,
  isSnippet,
  type MetricNode,
  type Node,
  nodeBase,
  resolveConfig,
  type SourceNode,
  unheededConfigKeys,
} from '../project/index.js';
import { Progress, Scope, type Trace } from '../render/index.js';
import { type Metric, MetricLibrary } from '../sql/index.js';
import { type BatchQuery, batchQueries, withFirstBatch } from './batches/batch-code.js';
import type { Declaration } from './declare/declaration.js';
import { declareProject } from './declare/declare-project.js';
import type { CompileEnvironment } from './environment.js';
import { CodeByNode, type Compiled } from './link/code-by-node.js';
import { contentOf, type LinkContext, metricId } from './link/content.js';
import { Edges } from './link/edges.js';
import { fetchNodes } from './link/fetch-nodes.js';
import { afterFileWriters, type WrittenFile, writtenFiles } from './link/file-writers.js';
import { tableNames } from './link/table-names.js';
import { fromFile } from './parse/files.js';
import { type Parsed, type Renderable, renderAndParse } from './parse/renderable.js';
import { type RenderCache, Renderings } from './parse/renderings.js';
import { TestCompiler } from './tests/test-nodes.js';

/** A project with its templates rendered and its dependencies known. */
export interface Manifest extends LinkContext {
  readonly nodes: readonly Node[];
  readonly nodeCode: CodeByNode;
  readonly batchQuery: BatchQuery;
  readonly writtenFiles: readonly WrittenFile[];
  /** With errors among them, nodes may be missing or incomplete. */
  readonly diagnostics: readonly Diagnostic[];
}

/** Compiles a whole project, without a warehouse, and gathers all of its errors. */
export async function compileProject(given: CompileEnvironment, cache?: RenderCache): Promise<Manifest> {
  const environment = { ...given, globals: withFirstBatch(given.globals), progress: new Progress() };
  const diagnostics = [...environment.macros.diagnostics, ...environment.compatibility.projectWarnings(environment)];
  const renderings = new Renderings(environment, cache);
  const declared = await declareProject(environment, renderings, diagnostics);
  const { registry } = declared;

  const metricFiles = new Map<Renderable, Parsed>();
  for (const resource of environment.project.metricFiles) {
    const renderable = fromFile('metric', resource);
    const parsed = await renderings.final(renderable, { ...resource, kind: 'metric', layers: [] }, registry.resolve);
    const unknown = parsed.findings.references.filter(({ reference }) => !registry.find(reference));
    diagnostics.push(...parsed.diagnostics, ...unknown.map(({ reference }) => registry.unknown(reference)));
    metricFiles.set(renderable, parsed);
  }
  const withMetrics = [...metricFiles, ...declared.renderings].filter(([, { metrics }]) => metrics.length > 0);
  const library = new MetricLibrary(withMetrics.flatMap(([, { metrics }]) => metrics));
  diagnostics.push(...library.diagnostics);
  const context = { environment, registry, library };

  const compiled = new Map<string, Compiled>();
  for (const declaration of registry.declarations) {
    const node = await compileNode(declaration, context);
    diagnostics.push(...node.content.diagnostics);
    compiled.set(declaration.id, node);
  }
  const built = buildNodes(registry.declarations, compiled);
  const sources = declared.sources.map((source) => withSeed(source, context));
  const metrics = withMetrics.flatMap(([renderable, parsed]) =>
    parsed.metrics.map((metric) => metricNode(metric, renderable, context)),
  );
  const dynamicSnippets = built.filter((node) => node.dynamic && isSnippet(node)).map(({ id }) => id);
  const tests = new TestCompiler(context, renderings, compiled, new Set(dynamicSnippets), diagnostics);
  const unordered = [
    ...sources,
    ...built,
    ...metrics,
    ...(await tests.dataTests([...sources, ...built])),
    ...(await tests.unitTests()),
  ];
  diagnostics.push(...unheededConfigKeys(unordered));
  const files = writtenFiles(compiled, context);
  const nodes = afterFileWriters(unordered, files, compiled, context);
  for (const node of nodes) environment.progress.nodes.set(node.id, node);
  environment.progress.traceOf = (id) => traceOf(compiled.get(id), context);
  const fetches = await fetchNodes(context, compiled, diagnostics);
  return {
    ...context,
    nodes: [...fetches, ...nodes],
    nodeCode: new CodeByNode(context, compiled),
    batchQuery: batchQueries(context, compiled),
    writtenFiles: files,
    diagnostics: distinct(diagnostics),
  };
}

async function compileNode(declaration: Declaration, context: LinkContext): Promise<Compiled> {
  const { renderable, parsed, nodeScript, materialization } = declaration;
  const owner = { subject: declaration, declaration, parsed, nodeScript, renderable };
  const content = await contentOf(owner, context);
  if (!renderable || !nodeScript || !materialization.hasIncrement) return { content, ...owner };

  // What only the incremental branch reads must be built first too.
  const mode = { incremental: true };
  const { environment, registry } = context;
  const again = await renderAndParse(renderable, new Scope(environment, registry.resolve, declaration, mode));
  const sameNode = again.nodeScripts.find(({ name }) => name.text === declaration.name);
  const other = await contentOf({ ...owner, parsed: again, nodeScript: sameNode }, context, mode);
  const diagnostics = [...content.diagnostics, ...again.diagnostics, ...other.diagnostics];
  // A time printed into the SQL must not pass for a change in the meaning of the rows.
  const dynamic = [parsed?.findings, again.findings].some((found) => found?.dynamic || found?.transient);
  const findings = parsed && { ...parsed.findings, dynamic };
  return {
    ...owner,
    parsed: parsed && findings && { ...parsed, findings },
    content: {
      ...content,
      statements: [...content.statements, ...other.statements],
      fetches: [...content.fetches, ...other.fetches],
      mentions: new Map([...other.mentions, ...content.mentions]),
      diagnostics,
    },
  };
}

function traceOf(compiled: Compiled | undefined, { registry }: LinkContext): Trace | undefined {
  if (!compiled) return undefined;
  const { renderable, parsed, content } = compiled;
  const findings = [...(parsed ? [parsed.findings] : []), ...content.hooks.findings];
  return { template: renderable?.source, findings, idOf: (reference) => registry.find(reference)?.id };
}

function buildNodes(declarations: readonly Declaration[], compiled: ReadonlyMap<string, Compiled>): BuildNode[] {
  const dynamic = dynamicNodes(compiled);
  const writers = new Map<string, Declaration[]>();
  for (const writer of declarations) {
    for (const id of compiled.get(writer.id)?.content.writes ?? [])
      writers.set(id, [...(writers.get(id) ?? []), writer]);
  }
  const position = new Map(declarations.map((declaration, at) => [declaration, at]));
  return declarations.map((declaration) => {
    const { id, renderable } = declaration;
    const content = compiled.get(id)?.content;
    const mentions = new Map(content?.mentions);
    // Whoever reads a table waits for the scripts that change it, unless it stands before them in the same file.
    for (const [parent, mention] of content?.mentions ?? []) {
      for (const writer of writers.get(parent) ?? []) {
        const isEarlier =
          writer.renderable === renderable && (position.get(declaration) ?? 0) <= (position.get(writer) ?? 0);
        if (!isEarlier) mentions.set(writer.id, mention);
      }
    }
    const writes = content?.writes ?? [];
    return { dependsOn: [...mentions.keys()], mentions, writes, dynamic: dynamic.has(id), ...declaration };
  });
}

/** Those whose own template asks the warehouse, and those that inline a snippet that does. */
function dynamicNodes(compiled: ReadonlyMap<string, Compiled>): Set<string> {
  const dynamic = new Set([...compiled].filter(([, { parsed }]) => parsed?.findings.dynamic).map(([id]) => id));
  for (const id of dynamic) {
    if (!isSnippet(compiled.get(id)?.declaration)) continue;
    for (const [reader, { content }] of compiled) if (content.mentions.has(id)) dynamic.add(reader);
  }
  return dynamic;
}

/** A source that names a seed's table is read after that seed is loaded. */
function withSeed(source: SourceNode, { registry }: LinkContext): SourceNode {
  const seed = registry.builderOf(source.relation);
  return seed?.kind === 'seed'
    ? { ...source, dependsOn: [seed.id], mentions: new Map([[seed.id, source.span]]) }
    : source;
}

function metricNode(metric: Metric, { resource }: Renderable, { environment, registry }: LinkContext): MetricNode {
  const names = tableNames(environment, registry, { from: resource.package, plainNames: true });
  const { mentions } = new Edges(registry, names, undefined, []).addReads(metric.query, false);
  const place = { ...resource, name: `${metric.collection}.${metric.name}`, span: metric.span };
  const base = nodeBase(environment.project, place, resolveConfig([]), mentions);
  return { kind: 'metric', id: metricId(metric), ...base, metric };
}

/** Default code is rendered for every node, and a file for each of its nodes; an error in either is shown once. */
function distinct(diagnostics: readonly Diagnostic[]): Diagnostic[] {
  const keyOf = ({ message, span, location }: Diagnostic) =>
    [message, span?.file.path ?? location?.path, span?.start].join('\0');
  return [...new Map(diagnostics.map((diagnostic) => [keyOf(diagnostic), diagnostic])).values()];
}
