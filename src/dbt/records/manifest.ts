import { gathering } from '../../diagnostics/index.js';
import { isBuildNode, type Node, type Project } from '../../project/index.js';
import { type Environment, Scope } from '../../render/index.js';
import { callValue, fromJs, str } from '../../render/template/index.js';
import type { CodeRecord } from './base.js';
import { builtRecord, type ModelRecord, type SeedRecord, type SnapshotRecord } from './built-nodes.js';
import { type ExposureRecord, entriesOf, exposureRecord, type GroupRecord, groupRecord } from './entries.js';
import {
  type MetricRecord,
  metricRecord,
  type SavedQueryRecord,
  type SemanticModelRecord,
  savedQueryRecord,
  semanticLayer,
  semanticModelRecord,
} from './semantic-layer.js';
import { type SourceRecord, sourceRecord } from './sources.js';
import { type GenericTestRecord, testRecord, type UnitTestRecord, unitTestRecord } from './tests.js';
import { renderUnbuilt, type UnbuiltRecord, unbuiltRecords } from './unbuilt-nodes.js';
import { renderProperties } from './yaml-text.js';

export type NodeRecord =
  ModelRecord | SeedRecord | SnapshotRecord | CodeRecord | GenericTestRecord | UnitTestRecord | UnbuiltRecord;

/** The sections of dbt's manifest that `graph` has. Each is made when it is called for. */
export interface ManifestRecords {
  exposures(): ExposureRecord[];
  groups(): GroupRecord[];
  metrics(): MetricRecord[];
  nodes(): NodeRecord[];
  sources(): SourceRecord[];
  semantic_models(): SemanticModelRecord[];
  saved_queries(): SavedQueryRecord[];
}

/**
 * Renders what records must give without waiting. `whole` says that all of the manifest will be read; otherwise what
 * only that shows is rendered if a template mentions `graph` or `results`.
 */
export async function prepareRecords(scope: Scope, whole = mentionsRecords(scope.environment.project)): Promise<void> {
  await renderProperties(scope);
  if (!whole) return;
  await renderUnbuilt(scope);
  await nameTestSchemas(scope);
}

/** The records of a compiled project, as plain data. `prepareRecords` must come first. */
export function manifestRecords(environment: Environment): ManifestRecords {
  const all = () => [...environment.progress.nodes.values()];
  const layer = semanticLayer(environment);
  const metricId = (name: string) => layer.metrics.get(name)?.identity.unique_id;
  return {
    exposures: () => entriesOf('exposures', environment).map((one) => exposureRecord(one, environment, metricId)),
    groups: () => entriesOf('groups', environment).map((one) => groupRecord(one, environment)),
    metrics: () => [...layer.metrics.values()].map((one) => metricRecord(one, layer, environment)),
    nodes: () => {
      const records = (...kinds: Node['kind'][]) =>
        all().flatMap((node) => (kinds.includes(node.kind) && nodeRecord(node, environment)) || []);
      return [...records('model', 'snapshot', 'seed'), ...unbuiltRecords(environment), ...records('test')];
    },
    sources: () => all().flatMap((node) => (node.kind === 'source' ? sourceRecord(node, environment) : [])),
    semantic_models: () => layer.models.map((one) => semanticModelRecord(one, environment)),
    saved_queries: () =>
      entriesOf('saved_queries', environment).map((one) => savedQueryRecord(one, layer, environment)),
  };
}

/** Nothing for a source, and for the kinds of node that dbt does not have. */
export function nodeRecord(node: Node, environment: Environment): NodeRecord | undefined {
  if (node.kind === 'test') return testRecord(node, environment);
  if (node.kind === 'unit_test') return unitTestRecord(node, environment);
  return isBuildNode(node) && !node.fetch ? builtRecord(node, environment) : undefined;
}

function mentionsRecords({ macroFiles, models, snapshots, singularTests, onRunStart, onRunEnd }: Project): boolean {
  const files = [macroFiles, models, snapshots, singularTests].flat().map(({ file }) => file);
  const hooks = [...onRunStart, ...onRunEnd].map(({ template }) => template);
  return [...hooks, ...files].some(({ text }) => /\b(graph|results)\b/.test(text));
}

/** Asks the project's own `generate_schema_name`, where it has one. */
async function nameTestSchemas({ environment, resolver }: Scope): Promise<void> {
  const { macros, progress, target } = environment;
  for (const test of progress.nodes.values()) {
    const macro = test.kind === 'test' && macros.replacement('generate_schema_name', test.package, target.type);
    if (!macro) continue;
    const record = testRecord(test, environment);
    const scope = new Scope({ ...environment, log() {} }, resolver, { ...test, layers: [] });
    const name = await gathering([], () =>
      callValue(scope.bind(macro), [fromJs(record.config.schema), fromJs(record)]),
    );
    if (name !== undefined) progress.testSchemas.set(test.id, str(name).trim());
  }
}
