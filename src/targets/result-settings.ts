/** Settings, on any target, that can change the rows that a query gives. Those for resources and access cannot. */
const CHANGES_RESULTS = new RegExp(
  [
    '(^|\\.)time_?zone$',
    '^(calendar|datestyle|intervalstyle|lc_\\w+|search_path|bytea_output|extra_float_digits|default_text_search_config)$',
    '^(default_collation|default_order|(default_)?null_order|integer_division|ieee_floating_point_ops)$',
    '^(old_implicit_casting|binary_as_string|scalar_subquery_error_on_multiple_rows|transform_null_equals)$',
    '^spark\\.sql\\.(ansi\\.|legacy\\.|decimalOperations\\.|caseSensitive$|timestampType$)',
  ].join('|'),
  'i',
);

/** Those of a target's settings that count towards every node's fingerprint, in a fixed order. */
export function resultSettings(settings: readonly (readonly [name: string, value: string])[]): string[] {
  const byName = new Map(settings.map(([name, value]) => [name.toLowerCase(), value]));
  return [...byName].flatMap(([name, value]) => (CHANGES_RESULTS.test(name) ? `${name}=${value}` : [])).sort();
}
