import { isBuildNode } from '../../project/index.js';
import type { Environment } from '../../render/index.js';
import { createdAt } from './base.js';
import { relationName } from './built-nodes.js';
import { uniqueId } from './dependencies.js';
import { type Entry, entriesOf, labelsOf, namedBy } from './entries.js';
import { type Fields, fieldsOf, filled, itemsOf, unset } from './identity.js';

export type SemanticModelRecord = ReturnType<typeof semanticModelRecord>;
export type MetricRecord = ReturnType<typeof metricRecord>;
export type SavedQueryRecord = ReturnType<typeof savedQueryRecord>;

/** What metrics find each other and their measures in. */
export interface SemanticLayer {
  readonly models: readonly Entry[];
  /** By name. */
  readonly metrics: ReadonlyMap<string, Entry>;
}

const ABOUT = unset('description label');

export function semanticLayer(environment: Environment): SemanticLayer {
  const models = entriesOf('semantic_models', environment);
  const metrics = [...entriesOf('metrics', environment), ...models.flatMap(measureMetrics)];
  return { models, metrics: new Map(metrics.map((metric) => [metric.identity.name, metric])) };
}

/** The metrics that measures ask for with `create_metric`. */
function measureMetrics({ identity, written, config }: Entry): Entry[] {
  return listed(written.measures)
    .filter((measure) => measure.create_metric === true)
    .map(({ name: given, label, description, config: own }) => {
      const name = String(given);
      const id = `metric.${identity.package_name}.${name}`;
      const { meta } = fieldsOf(own);
      const settings = { enabled: true, ...(config.group ? { group: config.group } : {}), ...(meta ? { meta } : {}) };
      return {
        identity: { ...identity, name, resource_type: 'metric', unique_id: id, fqn: identity.fqn.with(-1, name) },
        written: {
          label: label ?? name,
          description: description ?? `Metric created from measure ${name}`,
          type: 'simple',
          type_params: { measure: name, expr: name },
        },
        config: settings,
        unrenderedConfig: settings,
      };
    });
}

export function semanticModelRecord(entry: Entry, environment: Environment) {
  const { identity, written } = entry;
  const { refs, depends_on: parents } = namedBy([written.model], entry, environment);
  const all = [...environment.progress.nodes.values()].filter(isBuildNode);
  const model = all.find((node) => uniqueId(node, environment) === parents.nodes[0]);
  const config = configOf(entry);
  const parts = (key: string, defaults: Fields, more: (part: Fields) => Fields = () => ({})) =>
    listed(written[key]).map((part) => ({
      ...filled(defaults, part),
      expr: part.expr === undefined ? null : String(part.expr),
      ...more(part),
      config: { meta: { ...config.meta, ...fieldsOf(fieldsOf(part.config).meta) } },
    }));
  const measure = {
    ...{ ...unset('name agg'), ...ABOUT, create_metric: false },
    ...unset('expr agg_params non_additive_dimension agg_time_dimension'),
  };
  const dimension = { ...unset('name type'), ...ABOUT, is_partition: false, ...unset('type_params expr metadata') };
  const percentile = { percentile: null, use_discrete_percentile: false, use_approximate_percentile: false };
  return {
    ...identity,
    model: written.model,
    node_relation: model
      ? {
          alias: model.relation.name,
          schema_name: model.relation.schema,
          database: model.relation.database ?? environment.target.database,
          relation_name: model.materialization.creates ? relationName(model, environment) : null,
        }
      : null,
    ...filled(ABOUT, written),
    defaults: optional(unset('agg_time_dimension'), written.defaults),
    entities: parts('entities', { ...unset('name type'), ...ABOUT, ...unset('role expr') }, lowered('type')),
    measures: parts('measures', measure, (part) => ({
      ...lowered('agg')(part),
      create_metric: false,
      agg_params: optional(percentile, part.agg_params),
      non_additive_dimension: optional(
        { name: null, window_choice: 'min', window_groupings: [] },
        part.non_additive_dimension,
      ),
    })),
    dimensions: parts('dimensions', dimension, (part) => ({
      ...lowered('type')(part),
      type_params: optional(unset('time_granularity validity_params'), part.type_params),
    })),
    metadata: null,
    depends_on: parents,
    refs,
    created_at: createdAt(environment),
    config,
    unrendered_config: entry.unrenderedConfig,
    primary_entity: written.primary_entity ?? null,
    group: config.group,
  };
}

export function metricRecord(entry: Entry, layer: SemanticLayer, environment: Environment) {
  const { identity, written } = entry;
  const given = fieldsOf(written.type_params);
  const type = String(written.type).toLowerCase();
  const config = { ...configOf(entry), meta: labelsOf(entry).meta };
  const modelOf = ({ name }: Fields) =>
    layer.models.find((model) => listed(model.written.measures).some((measure) => measure.name === name));
  const parents = [...ownMeasures(entry).map(modelOf), ...inputsOf(entry, layer)];
  return {
    ...identity,
    description: written.description ?? '',
    label: written.label ?? null,
    type,
    type_params: {
      measure: measureInput(given.measure),
      input_measures: allMeasures(entry, layer, new Set()),
      numerator: metricInput(given.numerator),
      denominator: metricInput(given.denominator),
      expr: given.expr === undefined ? null : String(given.expr),
      window: windowOf(given.window),
      grain_to_date: given.grain_to_date ?? null,
      metrics: itemsOf(given.metrics).map(metricInput),
      conversion_type_params: given.conversion_type_params ? conversion(fieldsOf(given.conversion_type_params)) : null,
      cumulative_type_params: type === 'cumulative' ? cumulation(given) : null,
      metric_aggregation_params: null,
    },
    filter: filterOf(written.filter),
    metadata: null,
    time_granularity: written.time_granularity ?? null,
    ...labelsOf(entry),
    config,
    unrendered_config: entry.unrenderedConfig,
    sources: [],
    depends_on: { macros: [], nodes: idsOf(parents) },
    refs: [],
    metrics: [],
    created_at: createdAt(environment),
    group: config.group,
  };
}

export function savedQueryRecord(entry: Entry, layer: SemanticLayer, environment: Environment) {
  const { identity, written } = entry;
  const { target } = environment;
  const query = fieldsOf(written.query_params);
  const cache = filled({ enabled: false }, fieldsOf(entry.config.cache));
  const config = { ...configOf(entry), ...filled(unset('export_as schema'), entry.config), cache };
  const exported = ({ name, config: given }: Fields) => {
    const own = fieldsOf(given);
    const settings = {
      export_as: own.export_as ?? entry.config.export_as ?? null,
      schema_name: own.schema ?? entry.config.schema ?? target.schema,
      alias: own.alias ?? name,
      database: target.database,
    };
    return { name, config: settings, unrendered_config: own };
  };
  return {
    ...identity,
    query_params: {
      ...filled({ metrics: [], group_by: [], where: null, order_by: [], limit: null }, query),
      where: filterOf(query.where),
    },
    exports: listed(written.exports).map(exported),
    ...filled(ABOUT, written),
    metadata: null,
    config,
    unrendered_config: entry.unrenderedConfig,
    group: config.group,
    depends_on: { macros: [], nodes: idsOf(itemsOf(query.metrics).map((name) => layer.metrics.get(String(name)))) },
    created_at: createdAt(environment),
    refs: [],
    tags: labelsOf(entry).tags,
  };
}

function configOf({ config }: Entry) {
  return { enabled: true, ...config, group: config.group ?? null, meta: fieldsOf(config.meta) };
}

function ownMeasures({ written }: Entry): Fields[] {
  const { measure, conversion_type_params: conversion } = fieldsOf(written.type_params);
  const { base_measure: base, conversion_measure: converted } = fieldsOf(conversion);
  return [measure, base, converted].map(measureInput).filter((one) => one !== null);
}

function inputsOf({ written }: Entry, layer: SemanticLayer): Entry[] {
  const { numerator, denominator, metrics } = fieldsOf(written.type_params);
  return [numerator, denominator, ...itemsOf(metrics)].flatMap(
    (one) => layer.metrics.get(String(metricInput(one)?.name)) ?? [],
  );
}

/** Also those of the metrics that it is made from. */
function allMeasures(metric: Entry, layer: SemanticLayer, seen: Set<Entry>): Fields[] {
  if (seen.has(metric)) return [];
  seen.add(metric);
  const all = [...ownMeasures(metric), ...inputsOf(metric, layer).flatMap((input) => allMeasures(input, layer, seen))];
  return all.filter(({ name }, at) => all.findIndex((other) => other.name === name) === at);
}

function measureInput(written: unknown): Fields | null {
  const given = typeof written === 'string' ? { name: written } : fieldsOf(written);
  const defaults = { ...unset('name filter alias'), join_to_timespine: false, fill_nulls_with: null };
  return written ? { ...filled(defaults, given), filter: filterOf(given.filter) } : null;
}

function metricInput(written: unknown): Fields | null {
  const given = typeof written === 'string' ? { name: written } : fieldsOf(written);
  const input = filled(unset('name filter alias offset_window offset_to_grain'), given);
  return written ? { ...input, filter: filterOf(given.filter), offset_window: windowOf(given.offset_window) } : null;
}

function conversion(given: Fields): Fields {
  return {
    base_measure: measureInput(given.base_measure),
    conversion_measure: measureInput(given.conversion_measure),
    ...filled({ entity: null, calculation: 'conversion_rate' }, given),
    window: windowOf(given.window),
    constant_properties: given.constant_properties ?? null,
  };
}

/** The window and the grain may also stand beside the measure. */
function cumulation(parameters: Fields): Fields {
  const given = { ...parameters, ...fieldsOf(parameters.cumulative_type_params) };
  return {
    window: windowOf(given.window),
    ...filled({ grain_to_date: null, period_agg: 'first', metric: null }, given),
  };
}

/** From text such as `7 days`. */
function windowOf(written: unknown): Fields | null {
  if (!written) return null;
  const [count, unit = ''] = String(written).toLowerCase().split(/\s+/);
  return {
    count: Number(count),
    granularity: unit.replace(/(second|minute|hour|day|week|month|quarter|year)s$/, '$1'),
  };
}

function filterOf(written: unknown): Fields | null {
  return written ? { where_filters: itemsOf(written).map((text) => ({ where_sql_template: text })) } : null;
}

function optional(defaults: Fields, written: unknown): Fields | null {
  return written ? filled(defaults, fieldsOf(written)) : null;
}

function lowered(key: string): (part: Fields) => Fields {
  return (part) => ({ [key]: String(part[key]).toLowerCase() });
}

function listed(written: unknown): Fields[] {
  return itemsOf(written).map(fieldsOf);
}

function idsOf(entries: readonly (Entry | undefined)[]): string[] {
  return [...new Set(entries.flatMap((entry) => entry?.identity.unique_id ?? []))];
}
