import { configOf, type TestNode, type UnitTestNode } from '../../project/index.js';
import { BUILT_IN_PACKAGE, type Environment, type Reference } from '../../render/index.js';
import { fromJs, str } from '../../render/template/index.js';
import { type CodeRecord, codeRecord, settingsLayers } from './base.js';
import { configRecord, writtenConfig } from './config.js';
import { dependencies, referenced, sourceNames, uniqueId } from './dependencies.js';
import { checksumOf, type Fields, identityRecord, itemsOf, NO_CHECKSUM } from './identity.js';
import { type TestIdentity, testIdentity } from './test-identity.js';

export interface GenericTestRecord extends CodeRecord {
  readonly column_name: string | null;
  readonly file_key_name: string;
  readonly attached_node: string | null;
  readonly test_metadata: TestIdentity['metadata'];
}

/** A unit test as a result shows it. */
export interface UnitTestRecord extends CodeRecord {
  readonly tested_node_unique_id: string | null;
  readonly this_input_node_unique_id: null;
  readonly overrides: Fields | null;
}

/** The order in which dbt writes a test's config into its code. Other keys follow. */
const KEY_ORDER = [
  ...['severity', 'tags', 'enabled', 'where', 'limit', 'warn_if', 'error_if', 'fail_calc', 'store_failures'],
  ...['store_failures_as', 'meta', 'database', 'schema', 'alias'],
];

export function testRecord(test: TestNode, environment: Environment): CodeRecord | GenericTestRecord {
  const identity = testIdentity(test, environment);
  const record = identity ? genericRecord(test, identity, environment) : singularRecord(test, environment);
  const { progress, target } = environment;
  const custom = String(record.config.schema);
  const schema = progress.testSchemas.get(test.id) ?? `${target.schema}_${custom}`;
  const database = String(record.config.database ?? target.database);
  const isStored = record.config.store_failures ?? environment.invocation.flags.storeFailures;
  const relation = [database, schema, record.alias].map((part) => `"${part}"`).join('.');
  return { ...record, database, schema, relation_name: isStored ? relation : null };
}

function singularRecord(test: TestNode, environment: Environment): CodeRecord {
  const { project, progress } = environment;
  const trace = progress.traceOf(test.id);
  const code = trace?.template?.text.trim() ?? '';
  const identity = identityRecord(test, project);
  const properties = project.testProperties.find((one) => one.name === test.name && one.package === test.package);
  const layers = [
    ...settingsLayers('data_tests', identity.fqn, environment),
    ...(properties ? [properties.config] : []),
  ];
  const config = configRecord('test', test.config);
  const named = dependencies(trace, environment, test.rules.extensions ? test.dependsOn : []);
  return codeRecord(
    { identity, checksum: checksumOf(code), config, layers, code, properties, trace },
    named,
    environment,
  );
}

function genericRecord(test: TestNode, found: TestIdentity, environment: Environment): GenericTestRecord {
  const { written, owner, name, shortName, metadata } = found;
  const trace = environment.progress.traceOf(test.id);
  const identity = {
    ...identityRecord({ ...test, name, folders: owner.properties?.folders }, environment.project),
    path: `${shortName}.sql`,
    unique_id: found.uniqueId,
  };
  const layers = settingsLayers('data_tests', identity.fqn, environment);
  const keys = new Set([...KEY_ORDER, ...Object.keys(written.config.values)]);
  const own: Record<string, unknown> = {};
  for (const key of keys) {
    const value = written.config.values[key] ?? undefined;
    if (value !== undefined) own[key] = typeof value === 'string' && key !== 'tags' ? test.config.values[key] : value;
  }
  if (shortName !== name) own.alias ??= shortName;

  // The tags of its column and of its source are the test's, but no part of its config.
  const calls = trace?.findings[0]?.layers ?? [];
  const configured = [...layers, ...calls, written.config].flatMap(({ values }) => itemsOf(values.tags));
  const inherited = itemsOf(written.column && configOf(written.column.entry).values.tags);
  const tags = test.tags.filter((tag) => configured.includes(tag) || !inherited.includes(tag));
  const config = configRecord('test', {
    values: { ...(own.alias ? { alias: own.alias } : {}), ...test.config.values },
    tags,
  });

  const code = codeOf(metadata, own);
  // slsb looks for the tested node before it renders a test's arguments, and dbt after.
  const [tested, ...others] = trace?.findings[0]?.references.map(({ reference }) => reference) ?? [];
  const version = owner.kind === 'source' ? undefined : owner.version;
  const last = tested && {
    ...tested,
    name: version?.model ?? owner.name,
    package: undefined,
    version: version && String(version.version),
  };
  const idOf = (reference: Reference) => (reference === last ? owner.id : trace?.idOf(reference));
  const named = referenced(last ? [...others, last] : [], idOf, environment);
  const parts = { identity, checksum: NO_CHECKSUM, config, layers: [...layers, ...calls, { values: own }], code };
  const { column_name: column } = metadata.kwargs;
  const isOfSource = owner.kind === 'source';
  return {
    ...codeRecord(parts, named, environment),
    tags: [...new Set([...test.tags, ...(isOfSource ? owner.tags : [])])].sort(),
    description: descriptionOf(found),
    group: owner.config.values.group ?? owner.properties?.entry.get('group').value ?? null,
    config_call_dict: writtenConfig([...calls, { values: own }]),
    depends_on: { macros: macrosOf(test, metadata, environment), nodes: named.depends_on.nodes },
    column_name: typeof column === 'string' ? column : null,
    file_key_name: isOfSource
      ? `sources.${sourceNames(owner.name)[0]}`
      : `${owner.kind}s.${owner.version?.model ?? owner.name}`,
    attached_node: isOfSource ? null : uniqueId(owner, environment),
    test_metadata: metadata,
  };
}

function codeOf({ name, namespace }: TestIdentity['metadata'], config: Fields): string {
  const literal = (value: unknown) =>
    typeof value === 'string' ? `"${value.replaceAll('"', '\\"')}"` : str(fromJs(value));
  const settings = Object.entries(config).map(([key, value]) => `${key}=${literal(value)}`);
  const call = `{{ ${namespace ? `${namespace}.` : ''}test_${name}(**_dbt_generic_test_kwargs) }}`;
  return settings.length > 0 ? `${call}{{ config(${settings.join(',')}) }}` : call;
}

function macrosOf(test: TestNode, { name, namespace }: TestIdentity['metadata'], { macros }: Environment): string[] {
  const idOf = (macro: string, owner = macros.find(macro, test.package)?.package) =>
    `macro.${owner ?? BUILT_IN_PACKAGE}.${macro}`;
  const own = idOf(`test_${name}`, namespace ?? undefined);
  // dbt knows these two without rendering them.
  const isKnown = ['unique', 'not_null'].some((known) => own === idOf(`test_${known}`, BUILT_IN_PACKAGE));
  return isKnown ? [own] : [own, idOf('get_where_subquery')];
}

export function unitTestRecord(test: UnitTestNode, environment: Environment): UnitTestRecord {
  const model = environment.progress.nodes.get(test.dependsOn[0] ?? '');
  const id = uniqueId(test, environment);
  const identity = { ...identityRecord(test, environment.project), unique_id: id, fqn: id.split('.') };
  const trace = model && environment.progress.traceOf(model.id);
  const code = trace?.template?.text.trim() ?? '';
  const parts = { identity, checksum: NO_CHECKSUM, config: configRecord('unit_test', test.config), layers: [], code };
  const { overrides } = test.unitTest;
  return {
    ...codeRecord(parts, dependencies(trace, environment), environment),
    tested_node_unique_id: model ? uniqueId(model, environment) : null,
    this_input_node_unique_id: null,
    overrides: Object.keys(overrides).length > 0 ? { macros: {}, vars: {}, env_vars: {}, ...overrides } : null,
  };
}

function descriptionOf({ written, owner }: TestIdentity): string {
  const entry = written.column?.entry ?? owner.properties?.entry;
  const items = ['tests', 'data_tests'].flatMap((key) => entry?.get(key).items() ?? []);
  const item = items.find(({ span }) => span.start <= written.span.start && written.span.start < span.end);
  return (item?.get('test_name').exists ? item : item?.get(written.test))?.get('description').string() ?? '';
}
