import { mapped, type Text } from '../../diagnostics/index.js';
import { quoteName, quoteString, type Relation } from '../../sql/index.js';
import { indexName } from '../generated-name.js';
import { kindKeyword, StandardDialect } from '../standard-sql.js';
import type { Dialect, Index, RelationSpec } from '../target.js';
import type { DuckDBSettings } from './settings.js';

export class DuckDBDialect extends StandardDialect implements Dialect {
  private readonly catalogs: ReadonlySet<string>;

  constructor(private readonly settings: DuckDBSettings) {
    super();
    const names = [settings.database, 'temp', 'system', ...settings.attach.map(({ alias }) => alias)];
    this.catalogs = new Set(names.map((name) => this.key(name)));
  }

  fold(identifier: string): string {
    return identifier;
  }

  /** DuckDB ignores the case of ASCII letters only. */
  key(storedName: string): string {
    const lower = storedName.toLowerCase();
    return lower === storedName ? lower : storedName.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
  }

  relationName({ database, schema, name }: Relation): string {
    return `${this.schemaName(schema, database)}.${quoteName(name)}`;
  }

  /** A schema named like a database is ambiguous without its own database before it. */
  schemaName(schema: string, database = this.settings.database): string {
    const plain = this.key(database) === this.key(this.settings.database) && !this.catalogs.has(this.key(schema));
    return plain ? quoteName(schema) : `${quoteName(database)}.${quoteName(schema)}`;
  }

  nameProblem(name: string): string | undefined {
    if (name === '') return 'a name cannot be empty';
    return name.includes('\0') ? 'a name cannot hold a NUL character' : undefined;
  }

  sameValue(left: string, right: string): string {
    return `${left} IS NOT DISTINCT FROM ${right}`;
  }

  createStatements({ relation, kind, definition, replaces }: RelationSpec): Text[] {
    const name = this.relationName(relation);
    const create = mapped`CREATE OR REPLACE ${kindKeyword(kind)} ${name} ${definition}`;
    return replaces && replaces !== kind ? [`DROP ${kindKeyword(replaces)} IF EXISTS ${name}`, create] : [create];
  }

  indexStatement(relation: Relation, index: Index): string {
    const name = quoteName(indexName(relation.name, index));
    const columns = index.columns.map(quoteName).join(', ');
    return `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX IF NOT EXISTS ${name} ON ${this.relationName(relation)} (${columns})`;
  }

  sessionStatements(): string[] {
    const { schema } = this.settings;
    return schema === 'main' ? [] : [`SET search_path = ${quoteString(this.schemaName(schema))}`];
  }
}
