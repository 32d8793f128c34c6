import { type Diagnostic, error, gathering, MappedText, mapped, startOf } from '../../diagnostics/index.js';
import type { Project, Properties, SqlResource } from '../../project/index.js';
import { listDefinitions } from '../../render/template/index.js';
import type { Renderable } from './renderable.js';

export function fromFile(
  kind: Renderable['kind'],
  resource: SqlResource,
  source = MappedText.fromFile(resource.file),
): Renderable {
  return {
    kind,
    resource,
    span: startOf(resource.file),
    identity: resource.file,
    source,
    render: (scope) => scope.render(source),
  };
}

/** The snapshots of `{% snapshot %}` blocks, of plain files under snapshots/, and of YAML alone. */
export function snapshotsOf(project: Project, diagnostics: Diagnostic[]): Renderable[] {
  const inFiles = project.snapshots.flatMap(
    (resource) => gathering(diagnostics, () => blocksOf(resource, project)) ?? [],
  );
  return [...inFiles, ...project.properties.flatMap((properties) => yamlSnapshot(properties, project, diagnostics))];
}

function blocksOf(resource: SqlResource, project: Project): Renderable[] {
  const blocks = listDefinitions(MappedText.fromFile(resource.file), 'ignored').filter(
    ({ kind }) => kind === 'snapshot',
  );
  if (blocks.length === 0) return [fromFile('snapshot', resource)];
  return blocks.map(({ name, span = startOf(resource.file), body }) => ({
    kind: 'snapshot',
    resource: { ...resource, name, config: project.configFor('snapshots', [...resource.folders, resource.name, name]) },
    span,
    identity: body,
    source: body,
    render: (scope) => scope.render(body),
  }));
}

function yamlSnapshot(properties: Properties, project: Project, diagnostics: Diagnostic[]): Renderable[] {
  const { name, package: packageName, span, relation, section, folders } = properties;
  if (section !== 'snapshots' || !relation) return [];
  if (!/^\s*(ref|source)\s*\(/.test(relation.text)) {
    diagnostics.push(error("a snapshot's relation must be ref(…) or source(…)", { span: relation.spanOf() }));
    return [];
  }
  const source = mapped`select * from {{ ${relation} }}`;
  const config = project.configFor('snapshots', [...folders, name]);
  const resource = { name, package: packageName, path: span.file.path, folders, config };
  return [{ kind: 'snapshot', resource, span, identity: properties, source, render: (scope) => scope.render(source) }];
}
