import type { Text } from '../../diagnostics/index.js';
import { quoteName, quoteString, type Relation } from '../../sql/index.js';
import type { Casts, CommentSpec, Dialect } from '../dialect.js';
import type { RelationSpec } from '../relations.js';
import { kindKeyword, StandardDialect } from '../standard-sql.js';
import type { ColumnType } from '../table-data.js';
import type { SparkSettings } from './settings.js';
import { columnComment, createTable, createView, layoutOf, viewComment } from './sql/definition.js';
import { SPARK_QUOTING } from './sql/translate.js';

/** Catalogs allow 255, and a staged table's name is longer than its model's. */
const LONGEST_NAME = 200;
const TYPE_NAMES: Readonly<Record<string, string>> = {
  text: 'string',
  double: 'double',
  // Spark cannot store a time of day in Iceberg.
  time: 'string',
  timestamp: 'timestamp_ntz',
  timestamptz: 'timestamp',
};

/** Writes SQL with standard quoting, like all of slsb. The driver translates it on its way to Spark. */
export class SparkDialect extends StandardDialect implements Dialect {
  override readonly quoting = SPARK_QUOTING;
  readonly fold = (identifier: string) => identifier.toLowerCase();
  readonly key = this.fold;
  /** Spark casts a struct's fields by their places, whatever their names. */
  readonly casts: Casts = { lenient: 'TRY_CAST', keepsParts: (from, to) => !`${from} ${to}`.includes('struct<') };

  constructor(private readonly settings: SparkSettings) {
    super();
  }

  relationName({ database, schema, name }: Relation): string {
    return `${this.schemaName(schema, database)}.${quoteName(name)}`;
  }

  schemaName(schema: string, catalog = this.settings.catalog): string {
    return `${quoteName(catalog)}.${quoteName(schema)}`;
  }

  override nameProblem(name: string): string | undefined {
    if (/[./\\\p{Cc}]/u.test(name))
      return `"${name}" names a folder in Iceberg, so it cannot hold a dot, slash or control character`;
    const bytes = Buffer.byteLength(name);
    return bytes > LONGEST_NAME
      ? `"${name}" is ${bytes} bytes long, and at most ${LONGEST_NAME} fit on Spark`
      : super.nameProblem(name);
  }

  override typeName(type: ColumnType): string {
    return TYPE_NAMES[type.kind] ?? super.typeName(type);
  }

  /** Spark cannot comment on a view's column once the view is made. */
  override commentStatement(spec: CommentSpec): string | undefined {
    const [name, comment] = [this.relationName(spec.relation), quoteString(spec.text)];
    if (spec.kind === 'view') return spec.column === undefined ? viewComment(name, comment).text : undefined;
    if (spec.column === undefined) return super.commentStatement(spec);
    return columnComment(name, quoteName(spec.column), comment).text;
  }

  sameValue(left: string, right: string): string {
    return `(${left} IS NOT DISTINCT FROM ${right})`;
  }

  epochSeconds(moment: string): string {
    return `(unix_micros(CAST(${moment} AS timestamp)) / 1e6)`;
  }

  createStatements({ relation, kind, definition, replaces = kind, config }: RelationSpec): Text[] {
    const name = this.relationName(relation);
    return [
      ...(replaces === kind ? [] : [`DROP ${kindKeyword(replaces)} IF EXISTS ${name}`]),
      kind === 'view'
        ? createView(`OR REPLACE VIEW ${name}`, definition)
        : createTable(`OR REPLACE TABLE ${name}`, definition, layoutOf(config)),
    ];
  }

  indexStatement(): undefined {
    return undefined;
  }

  sessionStatements(): string[] {
    return [
      'SET spark.sql.ansi.doubleQuotedIdentifiers = true',
      'SET spark.sql.parser.escapedStringLiterals = true',
      'SET spark.sql.variable.substitute = false',
      `USE ${this.schemaName(this.settings.schema)}`,
    ];
  }
}
