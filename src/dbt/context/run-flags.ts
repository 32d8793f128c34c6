import path from 'node:path';
import type { Environment } from '../../render/index.js';
import { type Fields, fieldsOf } from '../records/identity.js';
import { projectFile } from '../records/project-file.js';

/** The flags that `flags` in dbt_project.yml and the `DBT_*` variables can set, with dbt's defaults. */
const SETTABLE = {
  use_experimental_parser: false,
  static_parser: true,
  warn_error: null,
  write_json: true,
  partial_parse: true,
  use_colors: true,
  use_colors_file: true,
  debug: false,
  log_format: 'default',
  log_format_file: 'debug',
  log_level: 'info',
  log_level_file: 'debug',
  version_check: true,
  fail_fast: false,
  printer_width: 80,
  indirect_selection: 'eager',
  log_cache_events: false,
  cache_selected_only: false,
  populate_cache: true,
  introspect: true,
  quiet: false,
  print: true,
  target_path: null,
  require_explicit_package_overrides_for_builtin_materializations: true,
  require_resource_names_without_spaces: true,
  require_generic_test_arguments_property: true,
  source_freshness_run_project_hooks: true,
  require_yaml_configuration_for_mf_time_spines: false,
  require_nested_cumulative_type_params: false,
  require_batched_execution_for_custom_microbatch_strategy: false,
  require_all_warnings_handled_by_warn_error: false,
  skip_nodes_if_on_run_start_fails: false,
  state_modified_compare_more_unrendered_values: false,
  state_modified_compare_vars: false,
  validate_macro_args: false,
};
/** What slsb never does. */
const NEVER = [
  ...['send_anonymous_usage_stats', 'defer', 'favor_state', 'strict_mode', 'macro_debugging', 'use_fast_test_edges'],
  ...['show_resource_report', 'show_all_deprecations', 'upload_to_artifacts_ingest_api'],
];
/** The members of `flags`. */
const MEMBERS = [
  ...['use_experimental_parser', 'static_parser', 'warn_error', 'warn_error_options', 'write_json', 'partial_parse'],
  ...['use_colors', 'profiles_dir', 'debug', 'log_format', 'version_check', 'fail_fast', 'send_anonymous_usage_stats'],
  ...['printer_width', 'indirect_selection', 'log_cache_events', 'quiet', 'no_print', 'cache_selected_only'],
  ...[
    'introspect',
    'target_path',
    'log_path',
    'invocation_command',
    'empty',
    'full_refresh',
    'store_failures',
    'which',
  ],
];
/** `invocation_args_dict` has these only when they are on. */
const ONLY_IF_ON = [
  'debug',
  'full_refresh',
  'fail_fast',
  'warn_error',
  'log_cache_events',
  'store_failures',
  'use_experimental_parser',
];
const TAKES_EMPTY = ['build', 'run', 'snapshot', 'compile'];

/** Every argument of the command under dbt's name for it, and null for one that has no value. */
export function commandArguments({ invocation, project, vars, env }: Environment): Fields {
  const { command, fullRefresh, flags } = invocation;
  const settings = projectFile(project).values;
  const written = fieldsOf(settings.flags);
  const settable = Object.entries(SETTABLE).map(([name, usual]) => {
    const variable = env[`DBT_${name.toUpperCase()}`];
    return [name, variable ? settingIn(variable) : (written[name] ?? usual)];
  });
  const switches = { fail_fast: flags.failFast, quiet: flags.quiet, warn_error: flags.warnError };
  const { select = [], exclude = [] } = flags;
  const words = (flag: string, given: readonly string[]) => (given.length > 0 ? [flag, ...given] : []);
  return {
    ...Object.fromEntries(settable),
    ...Object.fromEntries(NEVER.map((name) => [name, false])),
    ...Object.fromEntries(Object.entries(switches).filter(([, isOn]) => isOn)),
    which: command,
    invocation_command: ['slsb', command, ...words('--select', select), ...words('--exclude', exclude)].join(' '),
    project_dir: project.root,
    profiles_dir: path.resolve(project.root, flags.profilesDir ?? env.DBT_PROFILES_DIR ?? ''),
    log_path: path.resolve(project.root, String(settings['log-path'] ?? 'logs')),
    profile: flags.profile ?? null,
    // A URL may hold a password.
    target: flags.target?.includes('://') ? null : (flags.target ?? null),
    threads: flags.threads ?? null,
    vars,
    select,
    exclude,
    selector: flags.selector ?? null,
    ...(command === 'build' && { resource_types: [], exclude_resource_types: [] }),
    full_refresh: fullRefresh,
    store_failures: flags.storeFailures ?? false,
    empty: flags.empty ?? (TAKES_EMPTY.includes(command) ? false : null),
    event_time_start: flags.eventTimeStart ?? null,
    event_time_end: flags.eventTimeEnd ?? null,
    no_print: null,
    warn_error_options: { error: [], warn: [], silence: [], ...fieldsOf(written.warn_error_options) },
  };
}

export function flagsRecord(environment: Environment): Fields {
  const all = commandArguments(environment);
  return Object.fromEntries(MEMBERS.map((name) => [name.toUpperCase(), all[name]]));
}

export function argumentsRecord(environment: Environment): Fields {
  const all = Object.entries(commandArguments(environment));
  return Object.fromEntries(all.filter(([name, value]) => (ONLY_IF_ON.includes(name) ? value : value !== null)));
}

function settingIn(variable: string): unknown {
  if (/^(true|t|yes|y|on|1)$/i.test(variable)) return true;
  if (/^(false|f|no|n|off|0)$/i.test(variable)) return false;
  return /^\d+$/.test(variable) ? Number(variable) : variable;
}
