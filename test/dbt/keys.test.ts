import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { duckdbTarget, postgresTarget } from '../support/targets.js';
import { dbtProject } from './project.js';

// Every key of dbt-core 1.10.23, dbt-duckdb 1.12.0 and dbt-postgres 1.11.0, from their config classes and macros.
interface Keys {
  /** slsb acts on these. */
  readonly honoured: string;
  /** These change nothing in a `dbt build` that succeeds. Each has a value to try. */
  readonly idle?: Record<string, unknown>;
  /** With these values, a build goes on and warns by name. */
  readonly warned?: Record<string, unknown>;
  /** With these, it stops. */
  readonly refused?: Record<string, unknown>;
}

const each = (names: string, value: unknown) => Object.fromEntries(names.split(/\s+/).map((name) => [name, value]));

const PROJECT: Keys = {
  honoured: `name profile model-paths source-paths macro-paths seed-paths data-paths test-paths analysis-paths docs-paths
    snapshot-paths packages-install-path quoting on-run-start on-run-end dispatch vars models seeds snapshots sources tests
    data_tests unit_tests flags`,
  idle: {
    ...{ version: '1.0', 'config-version': 2, 'project-root': '.', 'dbt-cloud': { 'project-id': 1 } },
    ...each('asset-paths clean-targets', ['x']),
    ...each('analyses exposures metrics semantic-models saved-queries', { shop: { '+enabled': true } }),
  },
  warned: {
    ...each('target-path log-path query-comment', 'other'),
    ...{ 'restrict-access': true, 'require-dbt-version': '>=1.0.0,<1.5.0', 'made-up': 1 },
  },
};

const FLAGS: Keys = {
  honoured: `fail_fast warn_error indirect_selection require_explicit_package_overrides_for_builtin_materializations
    require_batched_execution_for_custom_microbatch_strategy`,
  idle: each(
    `cache_selected_only partial_parse populate_cache printer_width send_anonymous_usage_stats static_parser use_colors
    use_colors_file use_experimental_parser version_check require_event_names_in_deprecations
    require_resource_names_without_spaces source_freshness_run_project_hooks state_modified_compare_more_unrendered_values
    state_modified_compare_vars require_yaml_configuration_for_mf_time_spines require_nested_cumulative_type_params
    require_all_warnings_handled_by_warn_error require_generic_test_arguments_property
    postgres_skip_autocommit_transaction_statements`,
    false,
  ),
  warned: {
    ...each('debug write_json validate_macro_args duckdb_float_as_double made_up', true),
    ...each('log_format log_format_file', 'json'),
    ...each('log_level log_level_file', 'debug'),
    warn_error_options: { error: 'all' },
    skip_nodes_if_on_run_start_fails: false,
  },
  refused: { indirect_selection: 'some', fail_fast: 'maybe' },
};

const NODE: Keys = {
  honoured: `enabled alias schema database tags meta group materialized pre_hook post_hook sql_header quoting persist_docs
    grants contract alias_types full_refresh indexes unlogged unique_key on_schema_change on_configuration_change
    incremental_strategy incremental_predicates predicates merge_update_columns merge_exclude_columns merge_clauses
    merge_update_condition merge_insert_condition merge_on_using_columns merge_update_set_expressions
    merge_returning_columns event_time begin batch_size lookback concurrent_batches location format options
    csv_read_options json_read_options parquet_read_options parameters external_location formatter column_types delimiter
    quote_columns fast strategy target_schema target_database updated_at check_cols hard_deletes invalidate_hard_deletes
    snapshot_meta_column_names dbt_valid_to_current severity where limit fail_calc warn_if error_if store_failures
    store_failures_as loaded_at_field loaded_at_query`,
  idle: {
    docs: { show: false },
    packages: ['pandas'],
    freshness: {},
  },
  warned: {
    ...each('partition_by partitioned_by sorted_by sort_by table_properties', 'x'),
    ...{ access: 'private', submission_method: 'flight', instance_type: 'F4' },
  },
  refused: { plugin: 'excel', glue_register: true, partition_columns: ['x'] },
};

const DUCKDB: Keys = {
  honoured: `type path schema threads settings config_options extensions secrets use_credential_provider attach external_root
    module_paths`,
  idle: { keep_open: false, database: 'shop' },
  warned: {
    plugins: [{ module: 'excel' }],
    extension_repositories: [{ name: 'own', prefix: './shelf' }],
    ...{ disable_transactions: true, retries: { connect_attempts: 2 }, capabilities: { supports_rename: false } },
    ...{ flights: { enabled_by_default: true }, motherduck_token: 'not-shown', made_up: 1 },
  },
  refused: { filesystems: [{ fs: 'memory' }], remote: {}, is_ducklake: true, database: 'other' },
};

const POSTGRES: Keys = {
  honoured: `type host port user password pass dbname database schema threads connect_timeout role search_path keepalives_idle
    sslmode sslcert sslkey sslrootcert application_name retries`,
  warned: { autocommit: true, made_up: 1 },
};

const MODEL = { 'models/m.sql': 'select 1 as x' };
const lines = (keys: object) => Object.entries(keys).map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`);
const inProject = (keys: object) => dbtProject(MODEL, lines(keys).join(''));
const inOutput = (target: typeof duckdbTarget) => (keys: object) => {
  const project = dbtProject(MODEL, '', target);
  const profiles = JSON.parse(project.read('profiles.yml'));
  Object.assign(profiles.shop.outputs.dev, keys);
  project.write({ 'profiles.yml': JSON.stringify(profiles) });
  return project;
};
function inConfig(keys: object) {
  const materialized =
    'partition_columns' in keys ? 'incremental' : 'docs' in keys || 'access' in keys ? 'table' : 'external';
  const settings = Object.entries({ materialized, ...keys }).map(([key, value]) => [`+${key}`, value]);
  return inProject({ models: Object.fromEntries(settings) });
}

const source = path.resolve(import.meta.dirname, '../../src');
const code = fs
  .readdirSync(source, { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => fs.readFileSync(path.join(source, name), 'utf8'));
const words = new Set(code.flatMap((text) => text.match(/[\w-]+/g) ?? []));

describe.each([
  ['dbt_project.yml', PROJECT, inProject],
  ['its flags', FLAGS, (flags: object) => inProject({ flags })],
  ["a node's config", NODE, inConfig],
  ['a DuckDB output', DUCKDB, inOutput(duckdbTarget)],
  ['a PostgreSQL output', POSTGRES, inOutput(postgresTarget)],
])('the keys of %s', (_place, { honoured, idle = {}, warned = {}, refused = {} }, projectWith) => {
  it('are read', () => {
    expect(honoured.split(/\s+/).filter((key) => !words.has(key.replace(/-paths$/, '')))).toEqual([]);
  });

  it('or ask for nothing', async () => {
    expect((await projectWith(idle).ok('build')).text).not.toContain('warning');
  });

  it('or are named', async () => {
    const { text } = await projectWith(warned).ok('build');
    const warnings = text.split('\n').filter((line) => line.startsWith('warning:'));
    expect(Object.keys(warned).filter((key) => !warnings.some((line) => line.includes(`"${key}"`)))).toEqual([]);
    expect(text).not.toContain('not-shown');
    for (const [key, value] of Object.entries(refused))
      expect(await projectWith({ [key]: value }).fails(2)).toMatch(new RegExp(`^error: .*${key}`, 'm'));
  });
});

it("takes the defaults of a build from the project's flags, and not from the profiles' config", async () => {
  const project = dbtProject({ 'tests/t.sql': "{{ config(severity='warn') }} select 1" }, 'flags: {warn_error: true}');
  project.write({ 'profiles.yml': project.read('profiles.yml').replace('{', '{"config": {"fail_fast": true},') });
  expect(await project.fails(1)).toMatch(/"fail_fast" under config has no effect[\s\S]*the test t failed/);
});
