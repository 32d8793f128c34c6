import { mapped, type Text } from '../../diagnostics/index.js';
import {
  foldAscii,
  type Identifier,
  type Index,
  quoteName,
  quoteString,
  type Relation,
  readType,
} from '../../sql/index.js';
import type { Casts, ColumnChanges, Dialect } from '../dialect.js';
import type { RelationSpec } from '../relations.js';
import { alterActions, createIndex, kindKeyword, StandardDialect } from '../standard-sql.js';
import { cutToBytes, LONGEST_NAME } from './own-schemas.js';
import type { PostgresSettings } from './settings.js';

/** The classes of SQLSTATE for a value that a type refuses, that a domain's check refuses, and for NaN as an integer. */
const BAD_VALUE = ['22', '23', '0A'];
/** Beside the types of `readType`, those whose `=` tells all different values apart. `json` has none, and `box` compares areas. */
const COMPARABLE = ['jsonb', 'bytea'];
/** Opens the ALTER of `alterStatements`. A draft sets aside what is in its way, until the statement after it. */
export const IN_PLACE = '/* slsb: in place */';

export class PostgresDialect extends StandardDialect implements Dialect {
  readonly fold = foldAscii;
  readonly key = (storedName: string) => storedName;
  readonly utcClock = "(current_timestamp AT TIME ZONE 'UTC')";
  readonly hasMaterializedViews = true;
  readonly casts: Casts = {
    isBadValue: (failure) => 'code' in failure && BAD_VALUE.includes(String(failure.code).slice(0, 2)),
    anyNumber: 'numeric',
    keepsParts: () => false,
  };

  constructor(private readonly settings: PostgresSettings) {
    super();
  }

  relationName(relation: Relation): string {
    const { database = this.settings.database } = relation;
    return database === this.settings.database ? qualified(relation) : `${quoteName(database)}.${qualified(relation)}`;
  }

  override cutName(name: string): string {
    return cutToBytes(name, LONGEST_NAME);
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

  override differentValue(left: string, right: string, type: string): string {
    const item = type.endsWith('[]') ? type.slice(0, -2) : type;
    // A month equals 30 days, but is another value.
    const known = readType(item);
    if (known ? known.name !== 'interval' : COMPARABLE.includes(item)) return super.differentValue(left, right, type);
    return `CAST(${left} AS text) IS DISTINCT FROM CAST(${right} AS text)`;
  }

  /** ALTER also converts the rows that row security hides, so it checks each itself. It drops the column's statistics. */
  alterStatements(relation: Relation, changes: ColumnChanges): string[] {
    const retyped = changes.retyped.map((column) => {
      const refusal = quoteString(`a hidden row has a value of ${column.name} that ${column.type} cannot hold`);
      const isKept = `CAST(CASE WHEN ${column.onlyIf} THEN 'true' ELSE ${refusal} END AS boolean)`;
      return column.onlyIf ? { ...column, value: `CASE WHEN ${isKept} THEN ${column.value} END` } : column;
    });
    const table = qualified(relation);
    const changed = [...changes.added, ...retyped].map(({ name }) => quoteName(name));
    return [
      `${IN_PLACE} ALTER TABLE ${table} ${alterActions({ ...changes, retyped }).join(', ')}`,
      changed.length > 0 ? `ANALYZE ${table} (${changed.join(', ')})` : 'SELECT 1',
    ];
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

  cursorStatements(query: Text, count: number) {
    const open = mapped`DECLARE slsb_rows NO SCROLL CURSOR FOR ${query}`;
    return { open, next: `FETCH ${count} FROM slsb_rows`, close: 'CLOSE slsb_rows' };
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
