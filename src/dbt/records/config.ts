import { type ConfigLayer, type Hook, isHookKey } from '../../project/index.js';
import { type Fields, fieldsOf, filled, unset } from './identity.js';

/** Every key that dbt knows for the node's kind, null where it is not set, and then the node's own keys. */
export interface ConfigRecord extends Fields {
  readonly enabled: boolean;
  readonly tags: readonly string[];
  readonly meta: Fields;
  readonly materialized: string;
}

/** What a config record is made from. */
export interface ConfigParts {
  readonly values: Fields;
  readonly tags?: readonly string[];
  readonly preHooks?: readonly Hook[];
  readonly postHooks?: readonly Hook[];
}

const COMMON = { enabled: true, ...unset('alias schema database'), tags: [], meta: {}, group: null };
const BUILT = {
  ...COMMON,
  materialized: 'view',
  ...unset('incremental_strategy batch_size'),
  lookback: 1,
  begin: null,
  persist_docs: {},
  'post-hook': [],
  'pre-hook': [],
  quoting: {},
  column_types: {},
  ...unset('full_refresh unique_key'),
  on_schema_change: 'ignore',
  on_configuration_change: 'apply',
  grants: {},
  packages: [],
  docs: { show: true, node_color: null },
  contract: { enforced: false, alias_types: true },
  ...unset('event_time concurrent_batches'),
};
const DEFAULTS: Readonly<Record<string, Fields>> = {
  model: { ...BUILT, access: 'protected', freshness: null },
  seed: { ...BUILT, materialized: 'seed', delimiter: ',', quote_columns: null },
  snapshot: {
    ...BUILT,
    materialized: 'snapshot',
    ...unset('strategy target_schema target_database updated_at check_cols'),
    snapshot_meta_column_names: unset('dbt_valid_to dbt_valid_from dbt_scd_id dbt_updated_at dbt_is_deleted'),
    dbt_valid_to_current: null,
  },
  unit_test: { ...BUILT, materialized: 'unit' },
  test: {
    ...COMMON,
    schema: 'dbt_test__audit',
    materialized: 'test',
    severity: 'ERROR',
    ...unset('store_failures store_failures_as where limit'),
    fail_calc: 'count(*)',
    warn_if: '!= 0',
    error_if: '!= 0',
  },
};
/** Mappings whose own keys have defaults. */
const NESTED = ['docs', 'contract', 'snapshot_meta_column_names'];

export function configRecord(kind: string, { values, tags, preHooks, postHooks }: ConfigParts): ConfigRecord {
  const defaults: Fields = DEFAULTS[kind] ?? BUILT;
  const hooks = (side: readonly Hook[] = []) =>
    side.map(({ sql, transaction }) => ({ sql: sql.text, transaction, index: null }));
  const nested = NESTED.filter((key) => key in defaults).map((key) => [
    key,
    filled(fieldsOf(defaults[key]), fieldsOf(values[key])),
  ]);
  return {
    ...defaults,
    ...values,
    ...Object.fromEntries(nested),
    ...(kind === 'test' ? storing(values) : { 'post-hook': hooks(postHooks) }),
    // A header is kept as the last of the hooks that come before.
    ...(kind !== 'test' && { 'pre-hook': hooks(preHooks).filter(({ sql }) => sql !== values.sql_header) }),
    enabled: values.enabled !== false,
    tags: tags ?? [values.tags ?? []].flat().map(String),
    meta: fieldsOf(values.meta),
    materialized: String(values.materialized ?? defaults.materialized),
  };
}

/** Either of the two keys settles the other. */
function storing({ store_failures: stores, store_failures_as: kind }: Fields): Fields {
  if (kind !== undefined) return { store_failures: kind !== 'ephemeral' };
  return stores === undefined ? {} : { store_failures_as: stores ? 'table' : 'ephemeral' };
}

/** Config as it is written, where each layer's key replaces that of the layers before. */
export function writtenConfig(layers: readonly Pick<ConfigLayer, 'values' | 'overriding'>[]): Fields {
  const ordered = [...layers.filter(({ overriding }) => !overriding), ...layers.filter(({ overriding }) => overriding)];
  const entries = ordered.flatMap(({ values }) => Object.entries(values));
  return Object.fromEntries(entries.map(([key, value]) => [isHookKey(key) ? key.replace('_', '-') : key, value]));
}
