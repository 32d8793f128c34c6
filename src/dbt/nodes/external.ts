import { type ConfigLayer, isMapping, mergeLayers } from '../../project/index.js';
import type { Scope } from '../../render/index.js';
import { quoteString } from '../../sql/index.js';
import { isDbtPackage } from '../rules.js';

const FORMATS = ['csv', 'parquet', 'json'];
/** The options of COPY whose values are text, which dbt-duckdb quotes unless they are quoted. */
const TEXT_OPTIONS = ['delimiter', 'quote', 'escape', 'null'];

/**
 * dbt-duckdb's `external` materialization, for a target that has an `external_root`: a table, written to its file once
 * it has passed its tests. It is built every time, since the file may be gone.
 */
export function externalLayers(layers: readonly ConfigLayer[], { subject, environment }: Scope): ConfigLayer[] {
  const origin = layers.findLast(({ values }) => values.materialized === 'external');
  const root = environment.target.attributes.external_root;
  if (!origin || root === undefined || !isDbtPackage(environment.project, subject.package)) return [];
  const config = mergeLayers(layers);
  if (config.materialized !== 'external' || config.plugin || config.glue_register) return [];

  const options = new Map(Object.entries(isMapping(config.options) ? config.options : {}));
  const extension = String(config.location).split('.').at(-1)?.toLowerCase();
  const format = config.format ?? options.get('format') ?? FORMATS.find((known) => known === extension) ?? 'parquet';
  options.set('format', format);
  if (format === 'csv' && !options.has('header')) options.set('header', 1);
  if (config.delimiter) options.set('delimiter', config.delimiter);
  const isFolder = options.has('partition_by') || options.has('per_thread_output');
  const location = config.location ?? `${root}/${config.alias ?? subject.name}${isFolder ? '' : `.${format}`}`;
  const written = [...options].map(([name, value]) => `${name} ${optionSql(name, value)}`);
  const destination = `${quoteString(String(location))} (${written.join(', ')})`.replaceAll('%', '%%');
  const values = {
    materialized: 'table',
    always: true,
    post_hook: { sql: `COPY %table TO ${destination}`, transaction: false },
  };
  return [{ values, templated: false, overriding: true, spanOf: () => origin.spanOf('materialized') }];
}

function optionSql(name: string, value: unknown): string {
  const text = String(value);
  if (TEXT_OPTIONS.includes(name.toLowerCase())) return text.startsWith("'") ? text : quoteString(text);
  return name.toLowerCase() === 'partition_by' && !text.startsWith('(') ? `(${text})` : text;
}
