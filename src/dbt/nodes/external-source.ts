import { type Diagnostic, fail, warning } from '../../diagnostics/index.js';
import { type Config, isMapping, type Source } from '../../project/index.js';
import { quoteString, type Relation } from '../../sql/index.js';

/** How each `formatter` of dbt-duckdb marks a name in `external_location`. */
const PLACEHOLDERS = new Map([
  ['newstyle', /\{\{|\}\}|\{(\w+)\}/g],
  ['oldstyle', /%%|%\((\w+)\)s/g],
  ['template', /\$\$|\$\{?(\w+)\}?/g],
]);

/** dbt-duckdb's `external_location`: a file's path, or a call that reads files. */
export function externalSql(
  { sourceName, name, span }: Source,
  relation: Relation,
  config: Config,
  diagnostics: Diagnostic[],
): string | undefined {
  const settings = { ...(isMapping(config.values.meta) && config.values.meta), ...config.values };
  if (config.enabled !== false && 'plugin' in settings) {
    const message = `plugins are not supported, so nothing loads the source "${sourceName}.${name}"`;
    diagnostics.push(warning(message, { span, hint: 'use external_location, or a seed' }));
  }
  const { external_location: location, formatter = 'newstyle' } = settings;
  if (typeof location !== 'string') return undefined;
  const values = new Map(Object.entries({ ...relation, name, identifier: relation.name, ...settings }));
  const placeholder = PLACEHOLDERS.get(String(formatter)) ?? fail(`unknown formatter "${formatter}"`, { span });
  const filled = location.replace(placeholder, (whole, key: string | undefined) =>
    key === undefined
      ? whole.charAt(0)
      : String(values.get(key) ?? fail(`external_location has no value for ${whole}`, { span })),
  );
  return filled.includes('(') || filled.startsWith("'") ? filled : quoteString(filled);
}
