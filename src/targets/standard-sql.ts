import { MappedText, type Text } from '../diagnostics/index.js';
import {
  type Index,
  indexTerms,
  isIndexExpression,
  quoteName,
  quoteString,
  type Relation,
  STANDARD_QUOTING,
} from '../sql/index.js';
import type { ColumnChanges, CommentSpec, Dialect, MergeSpec } from './dialect.js';
import { indexName } from './generated-name.js';
import type { CatalogRelation } from './relations.js';
import type { ColumnType, TableData } from './table-data.js';

/** What most databases write alike. A dialect overrides what its own writes differently. */
export abstract class StandardDialect {
  readonly quoting = STANDARD_QUOTING;

  abstract relationName(relation: Relation): string;

  cutName(name: string): string {
    return name;
  }

  nameProblem(name: string): string | undefined {
    if (name === '') return 'a name cannot be empty';
    return name.includes('\0') ? 'a name cannot hold a NUL character' : undefined;
  }

  typeName(type: ColumnType): string {
    if (type.kind === 'declared') return type.sql;
    if (type.kind === 'decimal') return `decimal(${type.precision}, ${type.scale})`;
    return type.kind === 'double' ? 'double precision' : type.kind;
  }

  differentValue(left: string, right: string, _type: string): string {
    return `${left} IS DISTINCT FROM ${right}`;
  }

  mergeStatement({ into, alias, source, sourceAlias, on, update, updateIf, insert = [] }: MergeSpec): string {
    const set = update.map(({ column, value }) => `${quoteName(column)} = ${value}`).join(', ');
    const columns = insert.map(({ column }) => quoteName(column)).join(', ');
    const clauses = [
      `MERGE INTO ${this.relationName(into)} AS ${alias} USING ${source} AS ${sourceAlias} ON ${on}`,
      set && `WHEN MATCHED${updateIf === undefined ? '' : ` AND (${updateIf})`} THEN UPDATE SET ${set}`,
      columns && `WHEN NOT MATCHED THEN INSERT (${columns}) VALUES (${insert.map(({ value }) => value).join(', ')})`,
    ];
    return clauses.filter(Boolean).join('\n');
  }

  columnTypeStatement(relation: Relation, column: string, type: string): string {
    return `ALTER TABLE ${this.relationName(relation)} ALTER COLUMN ${quoteName(column)} TYPE ${type}`;
  }

  commentStatement({ relation, kind, column, text }: CommentSpec): string | undefined {
    const name = this.relationName(relation);
    const subject = column === undefined ? `${kindKeyword(kind)} ${name}` : `COLUMN ${name}.${quoteName(column)}`;
    return `COMMENT ON ${subject} IS ${quoteString(text)}`;
  }
}

export function createIndex(table: string, { name }: Relation, index: Index, method = ''): string {
  const head = `CREATE ${index.unique ? 'UNIQUE ' : ''}INDEX IF NOT EXISTS ${quoteName(indexName(name, index))}`;
  const terms = index.columns.flatMap((entry) =>
    index.tableColumns?.includes(entry) || !isIndexExpression(entry, STANDARD_QUOTING)
      ? quoteName(entry)
      : indexTerms(entry, STANDARD_QUOTING).map(({ term }) => term),
  );
  return `${head} ON ${table}${method} (${terms.join(', ')})`;
}

/** What follows the name in ALTER TABLE, for each change. New columns come first, since a table must keep one. */
export function alterActions({ added, retyped, dropped }: ColumnChanges): string[] {
  return [
    ...added.map(({ name, type }) => `ADD COLUMN ${quoteName(name)} ${type}`),
    ...retyped.map(({ name, type, value }) => `ALTER COLUMN ${quoteName(name)} TYPE ${type} USING ${value}`),
    ...dropped.map(({ name }) => `DROP COLUMN ${quoteName(name)}`),
  ];
}

/** The definition of an empty table for `data`. */
export function columnList(dialect: Dialect, data: TableData): string {
  return `(${data.columns.map(({ name, type }) => `${quoteName(name)} ${dialect.typeName(type)}`).join(', ')})`;
}

/** The word for a kind in DROP and ALTER. */
export function kindKeyword(kind: CatalogRelation['kind']): string {
  return kind === 'other' ? 'TABLE' : kind.toUpperCase();
}

/** Joins statements that may end in a `;` or a comment. */
export function batch(statements: readonly Text[]): MappedText {
  return MappedText.join(statements, '\n;');
}
