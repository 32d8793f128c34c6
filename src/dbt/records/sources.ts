import type { SourceNode } from '../../project/index.js';
import type { Environment } from '../../render/index.js';
import { createdAt, settingsLayers } from './base.js';
import { relationName } from './built-nodes.js';
import { columnRecords } from './columns.js';
import { writtenConfig } from './config.js';
import { sourceNames } from './dependencies.js';
import { type Fields, fieldsOf, filled, identityRecord, unset } from './identity.js';
import { docBlocks, renderedEntry } from './yaml-text.js';

export type SourceRecord = ReturnType<typeof sourceRecord>;

const QUOTING = unset('database schema identifier column');
const EXTERNAL = unset('location file_format row_format tbl_properties partitions');

export function sourceRecord(node: SourceNode, environment: Environment) {
  const { properties, relation } = node;
  const [sourceName = '', name = ''] = sourceNames(node.name);
  const table = renderedEntry(properties, environment);
  const source = renderedEntry({ package: properties.package, entry: properties.sourceEntry }, environment);
  const identity = identityRecord(node, environment.project);
  const fqn = [...properties.folders, sourceName, name];
  const settings = writtenConfig(settingsLayers('sources', fqn, environment));
  /** Weakest first. */
  const written = (key: string) =>
    [settings, source, fieldsOf(source.config), table, fieldsOf(table.config)]
      .map((owner) => owner[key])
      .filter((value) => value !== undefined);
  const { quoting, ...values } = node.config.values;
  const freshness = freshnessOf(written('freshness'));
  const loaded = {
    loaded_at_field: written('loaded_at_field').at(-1) ?? null,
    loaded_at_query: written('loaded_at_query').at(-1) ?? null,
  };
  const labels = { meta: fieldsOf(values.meta), tags: node.tags.toSorted() };
  return {
    database: relation.database ?? environment.target.database,
    schema: relation.schema,
    ...identity,
    name,
    path: identity.original_file_path,
    fqn,
    source_name: sourceName,
    source_description: String(source.description ?? ''),
    loader: String(source.loader ?? ''),
    identifier: relation.name,
    quoting: filled(QUOTING, fieldsOf(quoting)),
    ...loaded,
    freshness,
    external: table.external ? { ...EXTERNAL, ...fieldsOf(table.external) } : null,
    description: String(table.description ?? ''),
    columns: columnRecords(properties, environment),
    meta: labels.meta,
    source_meta: { ...fieldsOf(source.meta), ...fieldsOf(fieldsOf(source.config).meta) },
    tags: labels.tags,
    config: { enabled: true, event_time: null, ...values, freshness, ...loaded, ...labels },
    patch_path: null,
    unrendered_config: {
      ...settings,
      ...fieldsOf(source.config),
      ...fieldsOf(table.config),
      ...(written('freshness').length > 0 && { freshness }),
      ...loaded,
      ...labels,
    },
    relation_name: relationName(node, environment),
    created_at: createdAt(environment),
    unrendered_database: properties.sourceEntry.get('database').string() ?? null,
    unrendered_schema: properties.sourceEntry.get('schema').string() ?? null,
    doc_blocks: docBlocks(properties),
  };
}

/** A table's thresholds add to its source's, and null turns all of them off. */
function freshnessOf(layers: readonly unknown[]): Fields | null {
  if (layers.at(-1) === null) return null;
  const merged = Object.assign({}, ...layers.slice(layers.lastIndexOf(null) + 1).map(fieldsOf));
  const threshold = (key: string) => filled(unset('count period'), fieldsOf(merged[key]));
  return { warn_after: threshold('warn_after'), error_after: threshold('error_after'), filter: merged.filter ?? null };
}
