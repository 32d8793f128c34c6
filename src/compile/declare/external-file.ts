/** The file of an `external` model: where it is, and the SQL that writes and reads it. The keys are dbt-duckdb's. */

import path from 'node:path';
import { fail, MappedText } from '../../diagnostics/index.js';
import { type BuildNode, isMapping } from '../../project/index.js';
import type { Environment, Scope } from '../../render/index.js';
import { hasTemplateSyntax } from '../../render/template/index.js';
import { quoteName, quoteString, unquote } from '../../sql/index.js';

const FORMATS = ['csv', 'parquet', 'json'];
const COMPRESSIONS = new Map([
  ['.gz', 'gzip'],
  ['.zst', 'zstd'],
]);
/** The options of COPY whose values are text, and get quotes unless they have them. */
const TEXT_OPTIONS = ['delimiter', 'quote', 'escape', 'null'];
/** Options of `read_csv` that follow the way in which the file was written, each with all of its spellings. */
const CSV_OPTIONS = [
  ['delim', 'delimiter', 'sep'],
  ['dateformat', 'date_format'],
  ['timestampformat', 'timestamp_format'],
  ['nullstr', 'null'],
  ['quote'],
  ['escape'],
];

type External = Pick<BuildNode, 'config' | 'relation' | 'span'>;

export class ExternalFile {
  readonly location: string;
  /** Those of COPY, by their lower-case names. */
  private readonly options = new Map<string, string>();
  private readonly format: string;

  /** `values` is the node's config, with any templates in it rendered. */
  constructor(
    { config, relation, span }: External,
    { target }: Environment,
    private readonly values = config.values,
  ) {
    const { options } = this;
    const refuse = (key: string, message: string) => fail(message, { span: config.spanOf(key) ?? span });
    const given = values.options ?? {};
    for (const [name, value] of Object.entries(
      isMapping(given) ? given : refuse('options', 'options must be a mapping'),
    ))
      options.set(name.toLowerCase(), Array.isArray(value) ? value.join(', ') : String(value));
    for (const key of ['format', 'delimiter']) if (values[key]) options.set(key, String(values[key]));
    if (values.format && !FORMATS.includes(String(values.format).toLowerCase()))
      refuse('format', 'the format of an external model must be csv, parquet or json');

    const ending = options.has('partition_by') ? '' : `.${options.get('format') ?? 'parquet'}`;
    this.location = String(values.location ?? `${target.attributes.external_root ?? '.'}/${relation.name}${ending}`);
    if (!options.has('format')) this.inferFormat();
    this.format = FORMATS.find((known) => known === this.text('format')?.toLowerCase()) ?? 'parquet';
    if (this.format === 'csv' && !options.has('header')) options.set('header', '1');
  }

  /** With the templates in the config rendered for the node. */
  static async rendered(node: External, scope: Scope): Promise<ExternalFile> {
    const { values, spanOf } = node.config;
    const render = async (key: string, value: unknown): Promise<unknown> => {
      if (typeof value === 'string') return (await scope.render(MappedText.generated(value, spanOf(key)))).text;
      if (!isMapping(value)) return value;
      const entries = Object.entries(value).map(async ([name, item]) => [name, await render(key, item)]);
      return Object.fromEntries(await Promise.all(entries));
    };
    const rendered = { ...values };
    for (const key of ['location', 'format', 'delimiter', 'options']) rendered[key] = await render(key, values[key]);
    return new ExternalFile(node, scope.environment, rendered);
  }

  /** Whether `location` is the real one, rather than a template for it. */
  get isKnown(): boolean {
    return !hasTemplateSyntax(this.location);
  }

  get isFolder(): boolean {
    const isSplit = this.options.has('file_size_bytes') || this.options.has('row_groups_per_file');
    return this.partitions.length > 0 || this.isOn('per_thread_output', false) || isSplit;
  }

  /** Whether a file of no rows would lose the columns. It then holds one row of NULLs, which its view hides. */
  get needsRow(): boolean {
    return this.format !== 'parquet' || this.isFolder;
  }

  copyStatement(rows: string): string {
    const options = [...this.options].map(([name, value]) => {
      if (TEXT_OPTIONS.includes(name)) return `${name} ${quoteString(this.text(name) ?? '')}`;
      return `${name} ${name === 'partition_by' && !value.startsWith('(') ? `(${value})` : value}`;
    });
    return `COPY ${rows} TO ${quoteString(this.location)} (${options.join(', ')})`;
  }

  /** The query of the model's view. `columns` are those that were written, where they are known. */
  query(columns: readonly string[] = [], isEmpty = false): string {
    const given = this.values[`${this.format}_read_options`];
    const options = new Map(Object.entries(isMapping(given) ? given : {}).map(([k, v]) => [k.toLowerCase(), v]));
    const supply = (names: readonly string[], value: unknown) => {
      if (value !== undefined && !names.some((name) => options.has(name))) options.set(names[0] ?? '', value);
    };
    if (this.format !== 'parquet') supply(['compression'], this.text('compression'));
    if (this.format === 'csv') {
      for (const names of CSV_OPTIONS) supply(names, names.map((name) => this.text(name)).find(Boolean));
      if (!this.isOn('header', true) && !options.has('header')) {
        const inFile = columns.filter((name) => !this.partitions.includes(name.toLowerCase()));
        options.set('header', false);
        supply(['names', 'column_names', 'columns'], inFile.length > 0 ? inFile : undefined);
      }
    }
    const list = [quoteString(this.pattern), ...[...options].map(([name, value]) => `${name} = ${literal(value)}`)];
    const filter = isEmpty ? ` WHERE ${columns.map((name) => `${quoteName(name)} IS NOT NULL`).join(' OR ')}` : '';
    return `SELECT * FROM read_${this.format}(${list.join(', ')})${filter}`;
  }

  private get pattern(): string {
    if (!this.isFolder) return this.location;
    const extension = (this.text('file_extension') ?? this.format).replace(/^\./, '');
    const [packed = ''] = [...COMPRESSIONS].find(([, name]) => name === this.text('compression')?.toLowerCase()) ?? [];
    const suffix = this.format === 'parquet' || extension.endsWith(packed) ? '' : packed;
    return `${this.location}/${'*/'.repeat(this.partitions.length)}*.${extension}${suffix}`;
  }

  /** In lower case. */
  private get partitions(): string[] {
    const names = (this.text('partition_by') ?? '').replace(/^\s*\(|\)\s*$/g, '').split(',');
    return names.map((name) => name.trim().replaceAll('"', '').toLowerCase()).filter(Boolean);
  }

  private inferFormat(): void {
    const { options } = this;
    const name = this.location.toLowerCase();
    const compression = COMPRESSIONS.get(path.extname(name));
    const extension = path.extname(compression ? name.slice(0, name.lastIndexOf('.')) : name).slice(1);
    options.set('format', extension || (options.has('delimiter') ? 'csv' : 'parquet'));
    if (extension && compression && !options.has('compression')) options.set('compression', compression);
  }

  /** An option's value, without the quotes that it may have been given in. */
  private text(name: string): string | undefined {
    const value = this.options.get(name);
    return value !== undefined && /^'.*'$/s.test(value) ? unquote(value) : value;
  }

  private isOn(name: string, usually: boolean): boolean {
    const value = this.text(name)?.toLowerCase();
    return value === undefined ? usually : !['false', 'f', 'no', 'n', '0'].includes(value);
  }
}

function literal(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  if (!isMapping(value)) return typeof value === 'string' ? quoteString(value) : String(value ?? 'NULL');
  const entries = Object.entries(value).map(([key, item]) => `${quoteString(key)}: ${literal(item)}`);
  return `{${entries.join(', ')}}`;
}
