import type { TableProperties } from '../../project/index.js';
import type { Environment } from '../../render/index.js';
import { fromJs, repr, str } from '../../render/template/index.js';
import { checksumOf, type Fields, fieldsOf, filled, itemsOf } from './identity.js';
import { docBlocks, renderedEntry } from './yaml-text.js';

export interface ColumnRecord {
  readonly name: string;
  readonly description: string;
  readonly meta: Fields;
  readonly data_type: string | null;
  readonly constraints: readonly Fields[];
  readonly quote: boolean | null;
  readonly config: { readonly meta: Fields; readonly tags: readonly string[] };
  readonly tags: readonly string[];
  readonly granularity: unknown;
  readonly doc_blocks: readonly string[];
}

export type Columns = Readonly<Record<string, ColumnRecord>>;

const CONSTRAINT = {
  type: null,
  name: null,
  expression: null,
  warn_unenforced: true,
  warn_unsupported: true,
  to: null,
  to_columns: [],
};
const COLUMN_KEYS = ['name', 'description', 'meta', 'data_type', 'constraints', 'quote', 'config', 'tags'];
const OWN_KEYS = [...COLUMN_KEYS, 'granularity', 'tests', 'data_tests'];

export function columnRecords(table: TableProperties | undefined, environment: Environment): Columns {
  const records = table?.columns.map((column): [string, ColumnRecord] => {
    const entry = { package: table.package, entry: column.entry };
    const written = renderedEntry(entry, environment);
    const config = fieldsOf(written.config);
    const meta = { ...fieldsOf(written.meta), ...fieldsOf(config.meta) };
    const tags = [...new Set([...itemsOf(written.tags), ...itemsOf(config.tags)].map(String))];
    const record = {
      name: column.name,
      description: String(written.description ?? ''),
      meta,
      data_type: column.dataType ?? null,
      constraints: itemsOf(written.constraints).map((one) => filled(CONSTRAINT, fieldsOf(one))),
      quote: column.quote ?? null,
      config: { meta, tags },
      tags,
      granularity: written.granularity ?? null,
      doc_blocks: docBlocks(entry),
      ...Object.fromEntries(Object.entries(written).filter(([key]) => !OWN_KEYS.includes(key))),
    };
    return [column.name, record];
  });
  return Object.fromEntries(records ?? []);
}

export function tableConstraints(written: unknown): Fields[] {
  return itemsOf(written).map((one) => filled({ ...CONSTRAINT, columns: [] }, fieldsOf(one)));
}

/** dbt hashes Python's text for a contract's columns and constraints, and compares the hash between manifests. */
export function contractChecksum(columns: Columns, constraints: readonly Fields[], materialized: string): string {
  const listed = (kind: string, all: readonly Fields[]) => {
    const field = ([key, value]: [string, unknown]) =>
      `${key}=${key === 'type' ? `<ConstraintType.${value}: '${value}'>` : repr(fromJs(value))}`;
    return `[${all.map((one) => `${kind}(${Object.entries(one).map(field).join(', ')})`).join(', ')}]`;
  };
  const parts = Object.values(columns)
    .sort((a, b) => (a.name < b.name ? -1 : 1))
    .map((one) => `|${one.name}${str(one.data_type)}${listed('ColumnLevelConstraint', one.constraints)}`);
  if (['table', 'incremental'].includes(materialized))
    parts.push(materialized, listed('ModelLevelConstraint', constraints));
  return checksumOf(parts.join('')).checksum;
}
