import { mapped, type Text } from '../../diagnostics/index.js';
import { foldAscii, type Index, quoteName, quoteString, type Relation } from '../../sql/index.js';
import type { Casts, ColumnChanges, Dialect } from '../dialect.js';
import type { RelationSpec } from '../relations.js';
import { alterActions, createIndex, kindKeyword, StandardDialect } from '../standard-sql.js';
import type { DuckDBSettings } from './settings.js';

export class DuckDBDialect extends StandardDialect implements Dialect {
  readonly fold = (identifier: string) => identifier;
  readonly key = foldAscii;
  readonly casts: Casts = { lenient: 'TRY_CAST', keepsParts: () => true };
  readonly utcClock = 'make_timestamp(epoch_us(current_timestamp))';
  private readonly catalogs: ReadonlySet<string>;

  constructor(private readonly settings: DuckDBSettings) {
    super();
    const names = [settings.database, 'temp', 'system', ...settings.attach.map(({ alias }) => alias)];
    this.catalogs = new Set(names.map((name) => this.key(name)));
  }

  relationName({ database, schema, name }: Relation): string {
    return `${this.schemaName(schema, database)}.${quoteName(name)}`;
  }

  /** A schema named like a database is ambiguous without its own database before it. */
  schemaName(schema: string, database = this.settings.database): string {
    const plain = this.key(database) === this.key(this.settings.database) && !this.catalogs.has(this.key(schema));
    return plain ? quoteName(schema) : `${quoteName(database)}.${quoteName(schema)}`;
  }

  sameValue(left: string, right: string): string {
    return `${left} IS NOT DISTINCT FROM ${right}`;
  }

  /** Equality takes a month for 30 days, and text for the same under its collation. */
  override differentValue(left: string, right: string, type: string): string {
    const plain = super.differentValue(left, right, type);
    if (!/\b(?:interval|varchar)\b/i.test(type)) return plain;
    return `(${plain} OR encode(CAST(${left} AS varchar)) <> encode(CAST(${right} AS varchar)))`;
  }

  createStatements({ relation, kind, definition, replaces }: RelationSpec): Text[] {
    const name = this.relationName(relation);
    const create = mapped`CREATE OR REPLACE ${kindKeyword(kind)} ${name} ${definition}`;
    return replaces && replaces !== kind ? [`DROP ${kindKeyword(replaces)} IF EXISTS ${name}`, create] : [create];
  }

  tableFunctionStatement(relation: Relation, parameters: Text, query: Text): Text {
    return mapped`CREATE OR REPLACE FUNCTION ${this.relationName(relation)}(${parameters}) AS TABLE (\n${query}\n)`;
  }

  attachedSchemaStatement(database: string, schema: string): string {
    return `CREATE SCHEMA IF NOT EXISTS ${this.schemaName(schema, database)}`;
  }

  alterStatements(relation: Relation, changes: ColumnChanges): string[] {
    return alterActions(changes).map((action) => `ALTER TABLE ${this.relationName(relation)} ${action}`);
  }

  indexStatement(relation: Relation, index: Index): string {
    return createIndex(this.relationName(relation), relation, index);
  }

  sessionStatements(): string[] {
    const { schema, schemaInPath } = this.settings;
    const path = `${schemaInPath === 'last' ? 'main,' : ''}${this.schemaName(schema)}`;
    return schema === 'main' ? [] : [`SET search_path = ${quoteString(path)}`];
  }
}
