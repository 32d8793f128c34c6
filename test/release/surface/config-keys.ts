/** Every place where a project sets keys, with a valid value for each key. Add new keys before pinning a release. */

export type Keys = Record<string, unknown>;

export interface Place {
  readonly name: string;
  /** A project with these keys in that place. What is not text is written as YAML. */
  files(keys: Keys): Record<string, unknown>;
  /** Several, where keys exclude each other. */
  readonly samples: readonly Keys[];
  /** One that reads the keys, if `compile` does not; and its exit status. */
  readonly command?: string[];
  readonly exit?: number;
}

const NODES = {
  'seeds/items.csv': 'id\n1\n',
  'models/m.sql': 'select id, id as at from items',
  'tests/t.sql': 'select * from m where false',
};
/** The suite's own server, though `compile` has no reason to connect. */
const PORT = "{{ env_var('PORT') }}";

function settings(name: string, around: (keys: Keys) => Keys, ...samples: Keys[]): Place {
  return { name, samples, files: (keys) => ({ ...NODES, 'slsb.yml': around(keys) }) };
}

function options(name: string, url: string, ...samples: Keys[]): Place {
  return settings(name, (options) => ({ targets: { dev: { url, options } } }), ...samples);
}

function properties(name: string, around: (keys: Keys) => Keys, ...samples: Keys[]): Place {
  return { name, samples, files: (keys) => ({ ...NODES, 'models/schema.yml': around(keys) }) };
}

/** Settings are read when the function is called. This call, offline and without arguments, then fails. */
function sourceFunction(name: string, own: Keys): Place {
  const limits = {
    ...{ cache_ttl: '1h', timeout: '5s', time_limit: '1m', retries: 1, requests_per_second: 2, concurrency: 1 },
    ...{ max_size: '1MB', max_pages: 5, user_agent: 'shop', module: null },
  };
  return {
    name: `source_functions.${name}`,
    samples: [{ ...limits, ...own }],
    files: (keys) => ({
      'slsb.yml': { targets: { dev: 'duckdb://' }, source_functions: { [name]: keys } },
      'models/m.sql': `select * from ${name}()`,
    }),
    command: ['build', '--offline'],
    exit: 1,
  };
}

function each(value: unknown, ...keys: string[]): Keys {
  return Object.fromEntries(keys.map((key) => [key, value]));
}

const described = { description: 'text', config: {}, tests: [], data_tests: [], meta: {}, tags: ['a'] };
const table = { ...described, columns: [], docs: { show: true } };
const loaded = { quoting: {}, freshness: {}, loaded_at_field: 'at', loader: 'cron' };
const anyNode = {
  ...{ enabled: true, schema: 'more', database: null, alias: 'other', tags: ['a'], meta: { a: 1 }, always: true },
  ...{ defaults: false, timeout: 5, full_refresh: false, grants: { select: ['reader'] }, quoting: { schema: true } },
  ...{ docs: { show: true }, description: 'text', group: 'g', access: 'public', sql_header: 'select 1;' },
  ...each('select 1', 'pre_hook', 'pre-hook', 'post_hook', 'post-hook'),
  indexes: [{ columns: ['id'], unique: true, type: 'btree' }],
  persist_docs: { relation: true, columns: true },
};
const incremental = { materialized: 'incremental', unique_key: 'id', incremental_strategy: 'merge' };
const testConfig = {
  ...{ severity: 'warn', warn_if: '> 1', error_if: '> 2', fail_calc: 'count(*)', where: 'id > 0', limit: 5 },
  ...{ enabled: true, tags: ['a'], meta: {}, store_failures: false, store_failures_as: 'ephemeral' },
  ...{ database: null, schema: 'audit', alias: 'other' },
};
const unitTest = { name: 'u', model: 'm', given: [{ input: "ref('items')", rows: [] }], expect: { rows: [] } };
const rows = { format: 'csv', rows: 'id\n1\n', fixture: null };

export const PLACES: readonly Place[] = [
  settings('slsb.yml', (keys) => keys, {
    ...{ name: 'shop', target: 'dev', targets: { dev: 'duckdb://' }, threads: 2, vars: { a: 1 }, libraries: [] },
    ...{ extensions: true, dispatch: [], source_functions: {}, defaults: {} },
    ...each(['select 1'], 'on-run-start', 'on-run-end'),
  }),
  settings('slsb.yml target', (dev) => ({ targets: { dev } }), {
    url: 'duckdb://',
    schema: 'shop',
    threads: 2,
    options: {},
  }),
  settings('slsb.yml dispatch', (entry) => ({ dispatch: [entry] }), { macro_namespace: 'a', search_order: ['a'] }),
  settings(
    'slsb.yml defaults',
    (defaults) => ({ defaults }),
    each({}, 'table', 'add_metric', 'chain', 'incremental', 'view', 'seed', 'snapshot'),
  ),
  settings('slsb.yml default code', (table) => ({ defaults: { table } }), each(['select 1'], 'before', 'after')),

  options('DuckDB options', 'duckdb:///shop.duckdb', {
    ...{ settings: { memory_limit: '1GB' }, attach: ['raw.duckdb'], extensions: ['json'] },
    ...{ block_size: 262144, storage_version: 'v1.0.0' },
  }),
  settings('DuckDB attach', (one) => ({ targets: { dev: { url: 'duckdb://', options: { attach: [one] } } } }), {
    path: 'raw.duckdb',
    alias: 'raw',
    type: 'duckdb',
    read_only: true,
  }),
  options('PostgreSQL options', `postgresql://127.0.0.1:${PORT}/shop`, {
    ...{ role: 'builder', search_path: ['raw'], settings: { work_mem: '8MB' }, grants: { select: ['reader'] } },
    ...{ lock_timeout: '1s', swap_timeout: '1min', retries: 2, connect_timeout: 5, keepalives_idle: 30 },
    ...{ host: '127.0.0.1', port: PORT, dbname: 'shop', user: 'ada', password: 'hunter22', application_name: 'shop' },
    ...{ sslmode: 'require', sslpassword: 'hunter22', channel_binding: 'prefer', target_session_attrs: 'any' },
    ...each('file', 'passfile', 'sslrootcert', 'sslcert', 'sslkey', 'sslcrl'),
    options: '-c work_mem=8MB',
  }),
  options(
    'Spark options',
    `spark://127.0.0.1:${PORT}/lake`,
    { method: 'thrift', auth: 'LDAP', password: 'hunter22', use_ssl: true, ssl_ca: 'ca.pem', ssl_verify: true },
    { http_path: 'sql', token: 'hunter22', connect_timeout: 5, connect_retries: 2, server_side_parameters: {} },
  ),

  sourceFunction('http', { base_url: null }),
  sourceFunction('fred', { base_url: null, api_key_env: 'KEY' }),
  sourceFunction('edgar', { base_url: null }),
  sourceFunction('kaggle', { base_url: null }),
  sourceFunction('s3', {
    ...{ endpoint: null, region: 'eu-west-1', profile: null },
    ...{ path_style: true, anonymous: true, instance_metadata: false },
  }),
  sourceFunction('command', { programs: {} }),
  {
    name: 'source_functions.command program',
    samples: [{ run: ['node', '--print', '"[1]"'], format: 'json', env: { A: 'b' }, secrets: [], inputs: [] }],
    files: (one) => ({
      'slsb.yml': { targets: { dev: 'duckdb://' }, source_functions: { command: { programs: { one } } } },
      'models/m.sql': "select * from command('one')",
    }),
    command: ['build'],
  },

  properties(
    'model config',
    (config) => ({ models: [{ name: 'm', config }] }),
    { ...anyNode, materialized: 'table', contract: { enforced: false } },
    { unlogged: true, partition_by: ['id'], tblproperties: { a: 'b' } },
    { ...incremental, incremental_predicates: ['true'], on_schema_change: 'fail', merge_update_columns: ['at'] },
    { ...incremental, predicates: ['true'], merge_exclude_columns: ['at'] },
  ),
  properties(
    'snapshot config',
    (config) => ({ snapshots: [{ name: 's', relation: "ref('m')", config }] }),
    { ...anyNode, unique_key: 'id', strategy: 'timestamp', updated_at: 'at', hard_deletes: 'new_record' },
    {
      ...{ unique_key: 'id', strategy: 'check', check_cols: 'all', invalidate_hard_deletes: true },
      ...{ dbt_valid_to_current: "date '9999-12-31'", snapshot_meta_column_names: { dbt_valid_to: 'until' } },
      ...{ target_schema: 'history', target_database: null },
    },
  ),
  properties('seed config', (config) => ({ seeds: [{ name: 'items', config }] }), anyNode, {
    ...{ column_types: { id: 'text' }, date_format: '%d/%m/%Y', decimal_mark: ',', delimiter: ';', trim: true },
    ...{ encoding: 'utf-8', header_row: 1, null_values: ['NA'], quote: "'", quote_columns: false },
    ...{ rows_path: 'data', sheet: 1, typing: 'text' },
  }),
  properties('test config', (config) => ({ data_tests: [{ name: 't', config }] }), testConfig),

  properties('properties', (keys) => keys, {
    version: 2,
    ...each([], 'models', 'seeds', 'snapshots', 'sources', 'data_tests', 'unit_tests'),
    ...each([], 'macros', 'exposures', 'groups', 'anchors'),
  }),
  properties('model properties', (one) => ({ models: [one] }), {
    ...table,
    ...{ name: 'm', constraints: [], access: 'public', group: 'g' },
  }),
  properties('seed properties', (one) => ({ seeds: [one] }), { ...table, name: 'items' }),
  properties('snapshot properties', (one) => ({ snapshots: [one] }), {
    ...table,
    ...{ name: 's', relation: "ref('m')", config: { unique_key: 'id', strategy: 'check', check_cols: 'all' } },
  }),
  properties('column properties', (one) => ({ models: [{ name: 'm', columns: [one] }] }), {
    ...described,
    ...{ name: 'id', data_type: 'bigint', quote: true, constraints: [] },
  }),
  properties('source properties', (one) => ({ sources: [one] }), {
    ...loaded,
    ...{ name: 'raw', description: 'text', config: {}, meta: {}, tags: ['a'] },
    ...{ database: 'lake', schema: 'raw', overrides: null, tables: [] },
  }),
  properties('source table properties', (one) => ({ sources: [{ name: 'raw', tables: [one] }] }), {
    ...described,
    ...loaded,
    ...{ name: 'events', identifier: 'raw_events', columns: [] },
  }),
  properties('test properties', (one) => ({ data_tests: [one] }), { name: 't', description: 'text', config: {} }),
  properties('unit test', (one) => ({ unit_tests: [one] }), {
    ...unitTest,
    ...{ description: 'text', config: {}, overrides: {} },
  }),
  properties('unit test given', (one) => ({ unit_tests: [{ ...unitTest, given: [one] }] }), {
    ...rows,
    input: "ref('items')",
  }),
  properties('unit test expect', (expect) => ({ unit_tests: [{ ...unitTest, expect }] }), rows),
  properties(
    'unit test overrides',
    (overrides) => ({ unit_tests: [{ ...unitTest, overrides }] }),
    each({}, 'macros', 'vars', 'env_vars'),
  ),

  {
    name: 'dbt_project.yml',
    samples: [
      {
        ...{ name: 'shop', profile: 'shop', version: '1.0', 'config-version': 2, 'require-dbt-version': '>=1.0.0' },
        ...{ 'target-path': 'target', 'log-path': 'logs', 'query-comment': 'shop', 'restrict-access': false },
        ...each('dbt_packages', 'packages-install-path', 'modules-path'),
        ...each([], 'on-run-start', 'on-run-end', 'dispatch', 'clean-targets', 'anchors'),
        ...each([], 'model-paths', 'source-paths', 'seed-paths', 'data-paths', 'macro-paths', 'test-paths'),
        ...each([], 'snapshot-paths', 'analysis-paths', 'docs-paths', 'asset-paths', 'function-paths'),
        ...each({}, 'vars', 'quoting', 'models', 'seeds', 'snapshots', 'sources', 'tests', 'data_tests', 'unit_tests'),
        ...each({}, 'flags', 'analyses', 'exposures', 'metrics', 'semantic-models', 'saved-queries', 'functions'),
        ...{ 'dbt-cloud': {}, 'project-root': '.' },
      },
    ],
    files: (keys) => ({
      'dbt_project.yml': keys,
      'profiles.yml': { shop: { target: 'dev', outputs: { dev: { type: 'duckdb' } } } },
    }),
  },
];
