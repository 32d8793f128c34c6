import { type Node, nodeId } from '../../project/index.js';
import { configSoFar, LazyMapping, type Progress, type Scope } from '../../render/index.js';
import { Dict, fromJs, type Value } from '../../render/template/index.js';
import { configRecord } from '../records/config.js';
import { uniqueId } from '../records/dependencies.js';
import { type Fields, fieldsOf, identityRecord, unset } from '../records/identity.js';
import { manifestRecords } from '../records/manifest.js';
import { compiledRecord, readers } from '../records/results.js';
import { isDbtPackage } from '../rules.js';
import { withoutUnset } from './record-values.js';

const RELATION_KEYS = ['database', 'schema', 'alias', 'identifier'];
const SELECTABLE_KINDS: readonly Node['kind'][] = ['model', 'seed', 'snapshot', 'test'];
const graphs = new WeakMap<Progress, Value>();

/**
 * `graph`. As in dbt it is empty until the warehouse can be asked, by when every node is known. All templates share one,
 * since packages keep their own data in it.
 */
export function graph(scope: Scope): Value {
  const { environment } = scope;
  if (!scope.warehouse()) return new Dict();
  let made = graphs.get(environment.progress);
  if (!made) {
    const sections: [string, () => { unique_id: string }[]][] = Object.entries(manifestRecords(environment));
    const shown = isDbtPackage(environment.project, environment.project.name) ? (one: object) => one : uniform;
    const byId = (records: { unique_id: string }[]) =>
      new Dict(records.map((one) => [one.unique_id, fromJs(shown(one))]));
    made = new Dict(sections.map(([name, records]) => [name, byId(records())]));
    graphs.set(environment.progress, made);
  }
  return made;
}

export function selectedResources(scope: Scope): Value {
  const { environment } = scope;
  if (!scope.warehouse()) return [];
  const { nodes, selection = nodes.values() } = environment.progress;
  const selected = [...selection].filter(({ kind }) => SELECTABLE_KINDS.includes(kind));
  return [...selected.map((node) => uniqueId(node, environment)), ...readers(environment).map((one) => one.unique_id)];
}

/** `model`. Its names are known at once; asking for more has the template rendered again when the node is compiled. */
export function model(scope: Scope): Value {
  const { subject, environment } = scope;
  const { version } = subject;
  const identity: Fields = {
    ...identityRecord(subject, environment.project),
    ...(subject.kind === 'model' && { version: version?.version ?? null, latest_version: version?.latest ?? null }),
    language: subject.path.endsWith('.py') ? 'python' : 'sql',
  };
  const shown = (record: object) =>
    isDbtPackage(environment.project, subject.package) ? withoutUnset(record) : uniform(record);
  let whole: Fields | undefined;
  const everything = (): Fields => {
    const node = scope.warehouse() && !whole && compiledNode(scope);
    const record = node && compiledRecord(node, scope.mode.incremental ?? false, environment);
    if (record) whole = shown({ ...record, ...(record.compiled && { compiled_sql: record.compiled_code }) });
    if (whole) return whole;
    const config = configRecord(subject.kind, { values: configSoFar(scope) });
    const named = { refs: [], sources: [], metrics: [], depends_on: { macros: [], nodes: [] } };
    return shown({ ...identity, config, tags: config.tags, meta: config.meta, description: '', columns: {}, ...named });
  };
  /** So that what a template changes in one stays changed. */
  const values = new Map<string, Value>();
  const find = (key: string) => {
    if (RELATION_KEYS.includes(key) && subject.kind !== 'test') {
      scope.findings.usesThis = true;
      const {
        database = environment.target.database,
        schema = environment.target.schema,
        name = subject.name,
      } = subject.relation ?? {};
      return key === 'database' ? database : key === 'schema' ? schema : name;
    }
    if (key === 'get' || values.has(key)) return values.get(key);
    // A test's names follow from where it is declared.
    const fields = Object.hasOwn(identity, key) && subject.kind !== 'test' ? identity : everything();
    if (!Object.hasOwn(fields, key)) return undefined;
    const value = fromJs(fields[key]);
    if (fields === whole) values.set(key, value);
    return value;
  };
  return new LazyMapping('dict', find, () => Object.keys(everything()));
}

/** `sql` and `compiled_code`: the node's query in its hooks, and none while that is still being rendered. */
export function compiledCode(scope: Scope): Value | undefined {
  const { environment, subject, mode } = scope;
  if (subject.kind === 'operation' || !isDbtPackage(environment.project, subject.package)) return undefined;
  const node = scope.warehouse() && compiledNode(scope);
  return (node && environment.progress.queries[mode.incremental ? 'incremental' : 'first'].get(node.id)?.text) ?? null;
}

/** A missing name is an error in a slsb project, so there every node and source has the keys that any has. */
function uniform(given: object): Fields {
  const record = fieldsOf(given);
  if (!('schema' in record)) return record;
  const table = record.identifier ?? record.alias;
  return {
    ...{ identifier: table, alias: table, language: 'sql', raw_code: '', refs: [], sources: [], constraints: [] },
    ...{ ...unset('group time_spine deprecation_date'), docs: { show: true }, contract: { enforced: false } },
    ...record,
    config: {
      ...configRecord('operation', { values: { materialized: record.resource_type } }),
      ...fieldsOf(record.config),
    },
    depends_on: { macros: [], nodes: [], ...fieldsOf(record.depends_on) },
  };
}

function compiledNode({ subject, environment: { progress, project } }: Scope): Node | undefined {
  if (subject.kind === 'operation') return undefined;
  if (subject.kind === 'test') return progress.nodes.get(`test:${subject.name}`);
  return progress.nodes.get(nodeId(project, subject.package, subject.name));
}
