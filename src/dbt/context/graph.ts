import { gathering } from '../../diagnostics/index.js';
import { GRAPH_SECTIONS, type Node, nodeId } from '../../project/index.js';
import { configSoFar, LazyMapping, type Progress, Scope } from '../../render/index.js';
import { Dict, fromJs, hasTemplateSyntax, type Value } from '../../render/template/index.js';
import { entryRecords } from './entry-records.js';
import { identityRecord, nodeRecord, uniqueId } from './node-records.js';

const RELATION_KEYS = ['database', 'schema', 'alias', 'identifier'];
const graphs = new WeakMap<Progress, Value>();

/** `graph`. As in dbt it is empty until the warehouse can be asked, by when every node is known. */
export function graph(scope: Scope): Value {
  const { environment } = scope;
  if (!scope.warehouse()) return new Dict();
  const all = [...environment.progress.nodes.values()];
  const records = (...kinds: Node['kind'][]) =>
    new Map(
      all.filter(({ kind }) => kinds.includes(kind)).map((node) => [uniqueId(node), nodeRecord(node, environment)]),
    );
  const made =
    graphs.get(environment.progress) ??
    fromJs({
      nodes: records('model', 'seed', 'snapshot', 'test'),
      sources: records('source'),
      ...Object.fromEntries(GRAPH_SECTIONS.map((section) => [section, entryRecords(section, environment)])),
    });
  graphs.set(environment.progress, made);
  return made;
}

export function selectedResources(scope: Scope): Value {
  const { nodes, selection = nodes.values() } = scope.environment.progress;
  return scope.warehouse() ? [...selection].map(uniqueId) : [];
}

/** `model`. Its names are known at once; asking for more has the template rendered again when the node is compiled. */
export function model(scope: Scope): Value {
  const { subject, environment } = scope;
  const identity = identityRecord(subject, environment.project);
  let whole: Record<string, unknown> | undefined;
  const everything = () => {
    const node = scope.warehouse() && compiledNode(scope);
    whole ??= node ? nodeRecord(node, environment) : undefined;
    const config = configSoFar(scope);
    return (
      whole ?? { ...identity, config, tags: config.tags, meta: config.meta, columns: {}, depends_on: { nodes: [] } }
    );
  };
  const find = (key: string) => {
    if (RELATION_KEYS.includes(key)) {
      scope.findings.usesThis = true;
      const {
        database = environment.target.database,
        schema = environment.target.schema,
        name = subject.name,
      } = subject.relation ?? {};
      return key === 'database' ? database : key === 'schema' ? schema : name;
    }
    if (key === 'get') return undefined;
    const fields = Object.hasOwn(identity, key) ? identity : everything();
    return Object.hasOwn(fields, key) ? fromJs(fields[key]) : undefined;
  };
  return new LazyMapping('dict', find, () => Object.keys(everything()));
}

function compiledNode({ subject, environment: { progress, project } }: Scope): Node | undefined {
  if (subject.kind === 'operation') return undefined;
  if (subject.kind === 'test') return progress.nodes.get(`test:${subject.name}`);
  return progress.nodes.get(nodeId(project, subject.package, subject.name));
}

/** Renders the descriptions that hold templates, since `graph` and `model` must give them without waiting. */
export async function renderDescriptions({ environment, resolver, subject }: Scope): Promise<void> {
  const { project, progress } = environment;
  const scopeFor = (name: string) => new Scope(environment, resolver, { ...subject, kind: 'operation', package: name });
  for (const table of [...project.properties, ...project.sources]) {
    for (const { description } of [table, ...table.columns]) {
      if (!description || !hasTemplateSyntax(description.text)) continue;
      // One that fails stays as written. Whatever shows or stores a description reports its errors.
      const rendered = await gathering([], () => scopeFor(table.package).render(description));
      if (rendered) progress.descriptions.set(description, rendered.text);
    }
  }
}
