import { type Diagnostic, gathering, type MappedText } from '../../diagnostics/index.js';
import { locateText, nodeBase, nodeId, resolveConfig, type Source, type SourceNode } from '../../project/index.js';
import { renderLayer, Scope, withRenderedColumns } from '../../render/index.js';
import type { CompileEnvironment } from '../environment.js';
import { Registry } from './registry.js';
import { storedRelation } from './relation-names.js';

export async function sourceNodes(environment: CompileEnvironment, diagnostics: Diagnostic[]): Promise<SourceNode[]> {
  const nodes: SourceNode[] = [];
  for (const source of environment.project.sources) {
    await gathering(diagnostics, async () => nodes.push(await sourceNode(source, environment, diagnostics)));
  }
  return nodes;
}

async function sourceNode(
  source: Source,
  environment: CompileEnvironment,
  diagnostics: Diagnostic[],
): Promise<SourceNode> {
  const { project, target } = environment;
  const file = { package: source.package, path: source.span.file.path, folders: source.folders };
  const subject = { ...file, name: source.name, kind: 'source', layers: [] };
  const scope = new Scope(environment, new Registry(environment).resolve, subject);
  const text = async (template: MappedText) => (await scope.render(template)).text.trim();
  const name = await text(locateText(`${source.sourceName}.${source.name}`, source.span));
  const layers = [
    ...project.configFor('sources', [...source.folders, source.sourceName, source.name]),
    ...source.layers,
  ];
  const config = resolveConfig(await Promise.all(layers.map((layer) => renderLayer(layer, () => scope))));
  const isEnabled = config.enabled !== false;
  const written = {
    database: (isEnabled && source.database && (await text(source.database))) || target.database,
    schema: isEnabled ? await text(source.schema) : '',
    name: isEnabled ? await text(source.identifier) : '',
  };
  return {
    kind: 'source',
    id: `source:${nodeId(project, source.package, name)}`,
    ...nodeBase(project, { name, span: source.span, ...file }, config, new Map()),
    relation: storedRelation(written, config.quoting, environment),
    external: environment.compatibility.sourceSql(source, written, config, diagnostics),
    properties: await withRenderedColumns(source, scope),
  };
}
