import type { Node } from '../../project/index.js';
import type { Environment, Reference, Trace } from '../../render/index.js';
import { identityRecord } from './identity.js';
import { testIdentity } from './test-identity.js';

export interface RefRecord {
  readonly name: string;
  readonly package: string | null;
  readonly version: string | number | null;
}

export interface Dependencies {
  readonly refs: readonly RefRecord[];
  readonly sources: readonly (readonly string[])[];
  readonly metrics: readonly (readonly string[])[];
  readonly depends_on: { readonly macros: readonly string[]; readonly nodes: readonly string[] };
}

const RECORDED_KINDS: readonly Node['kind'][] = ['model', 'seed', 'snapshot', 'source'];

export function uniqueId(node: Node, environment: Environment): string {
  if (node.kind === 'unit_test') {
    const model = environment.progress.nodes.get(node.dependsOn[0] ?? '');
    const version = model && 'version' in model ? model.version : undefined;
    return `unit_test.${node.package}.${version?.model ?? model?.name}.${node.name}`;
  }
  const hashed = node.kind === 'test' ? testIdentity(node, environment)?.uniqueId : undefined;
  return hashed ?? identityRecord(node, environment.project).unique_id;
}

/** The source's name, and its table's. */
export function sourceNames(name: string): string[] {
  return name.split(/\.(.*)/s, 2);
}

/** What templates named. `unnamed` are the ids of further parents, such as those that plain table names give. */
export function dependencies(
  trace: Trace | undefined,
  environment: Environment,
  unnamed: readonly string[] = [],
): Dependencies {
  const { findings = [], idOf = () => undefined } = trace ?? {};
  const references = findings.flatMap((one) => one.references).map(({ reference }) => reference);
  const named = referenced(references, idOf, environment, unnamed);
  const macros = [...new Set(findings.flatMap((one) => one.macros))].map((name) => `macro.${name}`);
  return { ...named, depends_on: { ...named.depends_on, macros } };
}

/** As in dbt, sources come first among the parents. */
export function referenced(
  references: readonly Reference[],
  idOf: Trace['idOf'],
  environment: Environment,
  unnamed: readonly string[] = [],
): Dependencies {
  const nodeOf = (id: string | undefined) => environment.progress.nodes.get(id ?? '');
  const named = references.map((reference) => ({ ...reference, parent: nodeOf(idOf(reference)) }));
  const others = unnamed
    .flatMap((id) => nodeOf(id) ?? [])
    .filter((parent) => RECORDED_KINDS.includes(parent.kind) && !named.some((one) => one.parent === parent))
    .map((parent) => {
      const own = 'version' in parent ? parent.version : undefined;
      return { kind: parent.kind, name: own?.model ?? parent.name, package: undefined, version: own?.version, parent };
    });
  const all = [...named, ...others];
  const sources = all.filter(({ kind }) => kind === 'source');
  const refs = all.filter(({ kind }) => kind !== 'source');
  return {
    refs: refs.map(({ name, package: packageName = null, version, parent }) => ({
      name,
      package: packageName,
      version: version === undefined ? null : (parent && 'version' in parent && parent.version?.version) || version,
    })),
    sources: sources.map(({ name }) => sourceNames(name)),
    metrics: [],
    depends_on: {
      macros: [],
      nodes: [...new Set([...sources, ...refs].flatMap(({ parent }) => (parent ? uniqueId(parent, environment) : [])))],
    },
  };
}

/** Finds the id of the node that a reference means, for what the compiler has not linked. */
export function referentOf({ progress, project }: Environment): Trace['idOf'] {
  return ({ kind, name, version, package: wanted, from }) => {
    const isMeant = (node: Node) => {
      if (!RECORDED_KINDS.includes(node.kind) || (node.kind === 'source') !== (kind === 'source')) return false;
      const own = 'version' in node ? node.version : undefined;
      return own ? own.model === name && String(own.version) === String(version ?? own.latest) : node.name === name;
    };
    const found = [...progress.nodes.values()].filter(isMeant);
    const inPackage = (packageName: string) => found.find((node) => node.package === packageName);
    return (wanted ? inPackage(wanted) : (inPackage(from) ?? inPackage(project.name) ?? found[0]))?.id;
  };
}
