import satisfies from 'semver/functions/satisfies.js';
import { type Diagnostic, didYouMean, fail, warning } from '../../diagnostics/index.js';
import { type BuildDefaults, INDIRECT_SELECTIONS, type Properties, type YamlValue } from '../../project/index.js';

/** The release whose behaviour slsb follows. */
const DBT_VERSION = '1.10.23';

/** Keys of dbt_project.yml that change what `dbt build` does and not what slsb does: why, and the value that asks for nothing. */
const PROJECT_KEYS: Readonly<Record<string, readonly [why: string, usual?: unknown]>> = {
  'target-path': ['slsb writes its own files, in target/', 'target'],
  'log-path': ['slsb writes no log file', 'logs'],
  'query-comment': ['slsb adds no comment to statements', ''],
  'restrict-access': ['slsb does not check who refers to a model', false],
  'function-paths': ['functions came after dbt 1.10, and are not built'],
  functions: ['functions came after dbt 1.10, and are not built'],
};

const HONOURED_FLAGS = [
  ...['fail_fast', 'warn_error', 'indirect_selection', 'require_batched_execution_for_custom_microbatch_strategy'],
  'require_explicit_package_overrides_for_builtin_materializations',
];
/** They steer dbt's own parser, cache, logs and telemetry, or commands that slsb lacks, so that no value changes a build. */
const IDLE_FLAGS = [
  ...['send_anonymous_usage_stats', 'partial_parse', 'static_parser', 'use_experimental_parser', 'populate_cache'],
  ...['cache_selected_only', 'use_colors', 'use_colors_file', 'printer_width', 'version_check'],
  ...['source_freshness_run_project_hooks', 'state_modified_compare_more_unrendered_values'],
  ...['state_modified_compare_vars', 'require_event_names_in_deprecations', 'require_resource_names_without_spaces'],
  ...['require_yaml_configuration_for_mf_time_spines', 'require_nested_cumulative_type_params'],
  'postgres_skip_autocommit_transaction_statements',
  ...['require_generic_test_arguments_property', 'require_all_warnings_handled_by_warn_error'],
];
/** For each other flag, the value that slsb always acts on. */
const FIXED_FLAGS: Readonly<Record<string, unknown>> = {
  debug: false,
  log_format: 'default',
  log_format_file: undefined,
  log_level: 'info',
  log_level_file: 'none',
  write_json: false,
  warn_error_options: undefined,
  validate_macro_args: false,
  duckdb_float_as_double: false,
  skip_nodes_if_on_run_start_fails: true,
};

function noEffect(key: string, { keySpan }: YamlValue, why: string, hint?: string): Diagnostic {
  return warning(`"${key}" has no effect: ${why}`, { span: keySpan, hint });
}

/** A warning for each setting of dbt_project.yml that asks for something that slsb does not do. */
export function unheededSettings(yaml: YamlValue): Diagnostic[] {
  const keys = Object.entries(PROJECT_KEYS).flatMap(([key, [why, usual]]) => {
    const setting = yaml.get(key);
    const value = typeof setting.value === 'string' ? setting.value.replace(/^\.\/|\/$/g, '') : setting.value;
    return setting.exists && value !== usual ? noEffect(key, setting, why) : [];
  });
  const known = [...HONOURED_FLAGS, ...IDLE_FLAGS];
  const flags = yaml
    .get('flags')
    .entries()
    .filter(([name, flag]) => !known.includes(name) && flag.exists && flag.value !== FIXED_FLAGS[name])
    .map(([name, flag]) =>
      FIXED_FLAGS[name] === undefined
        ? noEffect(name, flag, 'slsb has no such flag', didYouMean(name, known))
        : noEffect(name, flag, `slsb always acts as if it were ${FIXED_FLAGS[name]}`),
    );
  return [...keys, ...flags, ...otherVersion(yaml.get('require-dbt-version'))];
}

function otherVersion(required: YamlValue): Diagnostic[] {
  const ranges = required.items().flatMap(({ value }) => String(value).split(','));
  if (ranges.every((range) => satisfies(DBT_VERSION, range, { loose: true }))) return [];
  const message = `"require-dbt-version" rules out dbt ${DBT_VERSION}, whose behaviour slsb follows`;
  return [warning(message, { span: required.span })];
}

/** What the project's `flags` say about builds. */
export function readBuildDefaults(flags: YamlValue): BuildDefaults {
  const isOn = (name: string) => {
    const { value, exists, span } = flags.get(name);
    return exists && typeof value !== 'boolean' ? fail(`"${name}" must be true or false`, { span }) : value === true;
  };
  const mode = flags.get('indirect_selection');
  const indirectSelection = INDIRECT_SELECTIONS.find((one) => one === mode.string()?.toLowerCase());
  if (mode.exists && !indirectSelection)
    fail(`"indirect_selection" must be one of ${INDIRECT_SELECTIONS.join(', ')}`, { span: mode.span });
  return { failFast: isOn('fail_fast'), warnError: isOn('warn_error'), indirectSelection };
}

/** The same for the keys of models' entries that are no config. Each is named once. */
export function unheededProperties(entries: readonly Properties[]): Diagnostic[] {
  const date = entries.map(({ entry }) => entry.get('deprecation_date')).find(({ exists }) => exists);
  return date ? [noEffect('deprecation_date', date, 'slsb does not warn of models that are on their way out')] : [];
}

/** The same for `config` in profiles.yml, where flags stood before dbt 1.8. No line is shown of that file. */
export function unheededUserConfig(config: YamlValue): Diagnostic[] {
  const [location, hint] = [{ path: config.span.file.path }, 'flags are read from dbt_project.yml'];
  return Object.keys(config.mapping())
    .filter((name) => !IDLE_FLAGS.includes(name))
    .map((name) => warning(`"${name}" under config has no effect`, { location, hint }));
}
