import type { ConfiguredNode } from '../../compile/index.js';
import type { MappedText } from '../../diagnostics/index.js';
import {
  type ColumnProperties,
  configOf,
  isBuildNode,
  isMapping,
  isSnippet,
  type Node,
  type Project,
  type Resource,
} from '../../project/index.js';
import { BUILT_IN_PACKAGE, type Environment, RelationValue } from '../../render/index.js';
import { fromJs, type Value } from '../../render/template/index.js';

type Fields = Record<string, unknown>;
type Identity = Pick<Resource, 'name' | 'package' | 'path' | 'version'> & {
  readonly kind: string;
  readonly folders?: readonly string[];
};

const UNSET_CONFIG = {
  ...Object.fromEntries(
    ['alias', 'schema', 'database', 'unique_key', 'group', 'incremental_strategy'].map((key) => [key, null]),
  ),
  on_schema_change: 'ignore',
  persist_docs: {},
  grants: {},
  contract: { enforced: false },
};

export function uniqueId({ kind, package: packageName, name, version }: Identity): string {
  return `${kind}.${packageName}.${version ? `${version.model}.v${version.version}` : name}`;
}

/** What dbt's `node` says about a resource before any template has run. */
export function identityRecord(node: Identity, { packages }: Project): Fields {
  const { version, path, folders = [node.package] } = node;
  const name = version?.model ?? node.name;
  const folder = packages.get(node.package)?.path;
  return {
    name,
    unique_id: uniqueId(node),
    resource_type: node.kind,
    package_name: node.package,
    path: [...folders.slice(1), path.slice(path.lastIndexOf('/') + 1)].join('/'),
    original_file_path: folder && path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : path,
    fqn: [...folders, name, ...(version ? [`v${version.version}`] : [])],
    ...(node.kind === 'model' && { version: version?.version ?? null, latest_version: version?.latest ?? null }),
    language: 'sql',
  };
}

/** A compiled node as dbt's manifest has it. */
export function nodeRecord(node: Node, environment: Environment): Fields {
  const { nodes, descriptions } = environment.progress;
  const describe = (text: MappedText | undefined) => (text ? (descriptions.get(text) ?? text.text) : '');
  const properties = 'properties' in node ? node.properties : undefined;
  const parents = node.dependsOn.flatMap((id) => nodes.get(id) ?? []);
  const materialized = isBuildNode(node) ? node.materialization.name : node.kind;
  const hooks = (side: Node['config']['preHooks']) =>
    side.map(({ sql, transaction }) => ({ sql: sql.text, transaction }));
  const { values, preHooks, postHooks } = node.config;
  const meta = values.meta ?? {};
  const contract = { enforced: node.config.contract?.enforced ?? false };
  const particulars = particularsOf(node, environment);
  return {
    ...identityRecord(node, environment.project),
    config: {
      ...UNSET_CONFIG,
      ...(node.kind === 'source' && { freshness: particulars.freshness, loaded_at_field: particulars.loaded_at_field }),
      enabled: true,
      ...values,
      materialized,
      tags: node.tags,
      meta,
      'pre-hook': hooks(preHooks),
      'post-hook': hooks(postHooks),
    },
    tags: node.tags,
    meta,
    description: describe(properties?.description),
    columns: Object.fromEntries((properties?.columns ?? []).map((one) => [one.name, columnRecord(one, describe)])),
    ...(node.kind === 'model' && { access: values.access ?? properties?.entry.get('access').value ?? 'protected' }),
    group: values.group ?? properties?.entry.get('group').value,
    contract,
    constraints: properties?.entry.get('constraints').value ?? [],
    time_spine: properties?.entry.get('time_spine').value,
    patch_path: properties && `${properties.package}://${properties.span.file.path}`,
    docs: values.docs ?? { show: true, node_color: null },
    deprecation_date: properties?.entry.get('deprecation_date').value,
    depends_on: { macros: [], nodes: parents.map(uniqueId) },
    refs: parents.flatMap(({ kind, name }) => (kind === 'source' ? [] : { name, package: null, version: null })),
    sources: parents.flatMap(({ kind, name }) => (kind === 'source' ? [name.split(/\.(.*)/s, 2)] : [])),
    raw_code: ('file' in node && node.file?.text.trim()) || '',
    ...placeOf(node, environment),
    ...particulars,
  };
}

function placeOf(node: Node, environment: Environment): Fields {
  const { database, schema } = environment.target;
  if (!('relation' in node)) return { database, schema, alias: node.name, relation_name: null };
  const { relation, config } = node;
  const printed = RelationValue.of(environment, node.rules, {
    relation,
    ephemeral: false,
    quoting: config.quoting,
  }).str();
  return {
    database: relation.database ?? database,
    schema: relation.schema,
    alias: relation.name,
    identifier: relation.name,
    relation_name: isSnippet(node) ? null : printed,
  };
}

function particularsOf(node: Node, { progress, macros }: Environment): Fields {
  if (node.kind === 'source') {
    const [source, name] = node.name.split(/\.(.*)/s);
    const { entry, sourceEntry } = node.properties;
    const inherited = (key: string) =>
      [entry.get('config'), entry, sourceEntry.get('config'), sourceEntry]
        .map((owner) => owner.get(key).value)
        .find((value) => value !== undefined);
    const never = { count: null, period: null };
    const freshness = inherited('freshness');
    return {
      source_name: source,
      name,
      fqn: [...node.properties.folders, source, name],
      freshness:
        freshness === null
          ? null
          : { warn_after: never, error_after: never, filter: null, ...(isMapping(freshness) && freshness) },
      loader: inherited('loader') ?? '',
      source_meta: sourceEntry.get('meta').mapping(),
      source_description: sourceEntry.get('description').string() ?? '',
      ...Object.fromEntries(['loaded_at_field', 'external'].map((key) => [key, inherited(key)])),
    };
  }
  if (node.kind !== 'test' || node.genericName === undefined) return {};
  const attached = progress.nodes.get(node.attachedTo ?? '');
  const parents = node.dependsOn.flatMap((id) => progress.nodes.get(id) ?? []);
  const owner = node.namespace ?? macros.find(`test_${node.genericName}`, node.package)?.package ?? BUILT_IN_PACKAGE;
  const kwargs = { ...node.arguments, ...(node.column !== undefined && { column_name: node.column }) };
  return {
    test_metadata: { name: node.genericName, kwargs, namespace: node.namespace },
    depends_on: { macros: [`macro.${owner}.test_${node.genericName}`], nodes: parents.map(uniqueId) },
    column_name: node.column,
    attached_node: attached && uniqueId(attached),
  };
}

function columnRecord(column: ColumnProperties, describe: (text: MappedText | undefined) => string): Fields {
  const { meta = {}, tags = [] } = configOf(column.entry).values;
  return {
    name: column.name,
    description: describe(column.description),
    data_type: column.dataType,
    quote: column.quote,
    meta,
    tags: [tags].flat(),
    config: { meta, tags: [tags].flat() },
    constraints: column.entry.get('constraints').value ?? [],
  };
}

/** A node as dbt has it while it is still choosing its relation. */
export function nodeValue({ name, kind, resource, config }: ConfiguredNode, { target, project }: Environment): Value {
  const { tags, values } = config;
  const meta = values.meta ?? {};
  const materialized = kind === 'model' ? 'view' : kind;
  return fromJs({
    ...identityRecord({ ...resource, name, kind }, project),
    config: { materialized, enabled: true, schema: null, alias: null, database: null, ...values, tags, meta },
    version: resource.version?.version,
    unrendered_config: values,
    database: target.database,
    schema: target.schema,
    alias: name,
    tags,
    meta,
  });
}
