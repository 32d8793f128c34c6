import { mapped, type Text } from '../../diagnostics/index.js';
import { foldAscii, type Identifier, type Index, quoteName, type Relation, readType } from '../../sql/index.js';
import type { Dialect } from '../dialect.js';
import type { RelationSpec } from '../relations.js';
import { createIndex, kindKeyword, StandardDialect } from '../standard-sql.js';
import type { PostgresSettings } from './settings.js';

const LONGEST_NAME = 63;

export class PostgresDialect extends StandardDialect implements Dialect {
  readonly fold = foldAscii;
  readonly key = (storedName: string) => storedName;

  constructor(private readonly settings: PostgresSettings) {
    super();
  }

  relationName(relation: Relation): string {
    const { database = this.settings.database } = relation;
    return database === this.settings.database ? qualified(relation) : `${quoteName(database)}.${qualified(relation)}`;
  }

  override nameProblem(name: string): string | undefined {
    const bytes = Buffer.byteLength(name);
    if (bytes <= LONGEST_NAME) return super.nameProblem(name);
    return `"${name}" is ${bytes} bytes long, and PostgreSQL allows at most ${LONGEST_NAME}`;
  }

  /** PostgreSQL cannot hash or sort on IS NOT DISTINCT FROM. It can on arrays, whose NULL items are equal. */
  sameValue(left: string, right: string, type: string): string {
    const name = readType(type)?.name;
    const common = name === 'varchar' || name === 'char' ? 'text' : type === 'json' ? 'jsonb' : type;
    const equal = `ARRAY[CAST(${left} AS ${common})] = ARRAY[CAST(${right} AS ${common})]`;
    return type.endsWith(']') ? `(${equal} AND (${left} IS NULL) = (${right} IS NULL))` : equal;
  }

  createStatements(spec: RelationSpec): Text[] {
    const name = this.relationName(spec.relation);
    if (spec.kind === 'view' && (spec.replaces ?? 'view') === 'view') {
      return [mapped`CREATE OR REPLACE VIEW ${name} ${spec.definition}`];
    }
    return [`DROP ${kindKeyword(spec.replaces ?? spec.kind)} IF EXISTS ${name}`, createStatement(spec, spec.relation)];
  }

  indexStatement(relation: Relation, index: Index): string {
    const method = index.type ? ` USING ${quoteName(foldAscii(index.type))}` : '';
    return createIndex(qualified(relation), relation, index, method);
  }

  sessionStatements(): string[] {
    return [`SET search_path TO ${this.settings.searchPath.map(quoteName).join(', ')}`];
  }
}

export function storedName({ text, quoted }: Identifier): string {
  return quoted ? text : foldAscii(text);
}

export function qualified({ schema, name }: Relation): string {
  return `${quoteName(schema)}.${quoteName(name)}`;
}

export function createStatement({ kind, definition, config }: RelationSpec, place: Relation): Text {
  const unlogged = kind === 'table' && config?.unlogged === true ? 'UNLOGGED ' : '';
  return mapped`CREATE ${unlogged}${kindKeyword(kind)} ${qualified(place)} ${definition}`;
}
