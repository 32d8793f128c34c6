import type { Relation } from '../../../sql/index.js';
import type { PostgresDriver } from '../driver/driver.js';

/** Something that would stop a relation from being dropped. */
export interface Dependent {
  /** The OID of the relation that it depends on. */
  readonly on: number;
  readonly kind: 'view' | 'materialized view' | 'foreign key' | 'other';
  /** For people, as in `view shop.dashboard`. */
  readonly description: string;
  /** The view, or the foreign key's table. */
  readonly oid: number;
  readonly relation: Relation;
  /** As SQL. */
  readonly owner: string;
  /** Whether this role may redefine it. */
  readonly movable: boolean;
  readonly populated: boolean;
  /** A view's `[WITH (…)] AS SELECT …`, or `FOREIGN KEY …`, all names qualified. Empty unless asked for. */
  readonly definition: string;
  /** A foreign key's, as SQL. */
  readonly constraint: string;
}

/** The condition that `pg_depend d` is a dependency on the relation `o` from outside it. */
const FROM_OUTSIDE = `d.deptype = 'n' AND NOT EXISTS (
  SELECT FROM pg_depend part WHERE part.classid = d.classid AND part.objid = d.objid AND part.deptype IN ('a', 'i')
    AND part.refclassid = 'pg_class'::regclass AND part.refobjid = o.oid)`;
const ON_RELATION = `d.refclassid = 'pg_class'::regclass AND d.refobjid = o.oid`;
const ON_ROW_TYPE = `d.refclassid = 'pg_type'::regclass AND d.refobjid = o.reltype`;

/** Whether `readDependents` may find any for `o`. Much cheaper to ask. */
export const MAY_HAVE_DEPENDENTS = `(EXISTS (SELECT FROM pg_depend d WHERE ${ON_RELATION} AND d.deptype = 'n')
  OR EXISTS (SELECT FROM pg_depend d WHERE ${ON_ROW_TYPE} AND d.deptype = 'n'))`;

/** Reading a definition locks what it reads, so only those of the kinds in `defined` are read. */
export async function readDependents(
  driver: PostgresDriver,
  oids: readonly number[],
  defined: readonly Dependent['kind'][],
  restorePath: string,
): Promise<Dependent[]> {
  if (oids.length === 0) return [];
  const rows = await driver.read(`
    SET LOCAL search_path TO pg_catalog;
    SELECT found.on, kind, CASE WHEN kind IN ('view', 'materialized view') THEN kind || ' ' || c.oid::regclass
        ELSE pg_describe_object(found.classid, found.objid, 0) END,
      c.oid, n.nspname, c.relname, c.relowner::regrole::text,
      kind <> 'other' AND pg_has_role(c.relowner, 'USAGE') AND c.relpersistence <> 't'
        AND has_schema_privilege(n.oid, 'USAGE') AND (kind = 'foreign key' OR has_schema_privilege(n.oid, 'CREATE')),
      c.relispopulated,
      CASE WHEN kind <> ALL ('{${defined.join(',')}}') THEN '' WHEN kind = 'foreign key' THEN pg_get_constraintdef(k.oid)
        ELSE concat('WITH (' || array_to_string(c.reloptions, ', ') || ') ', 'AS ', rtrim(pg_get_viewdef(c.oid), ';')) END,
      quote_ident(k.conname)
    FROM (
      SELECT DISTINCT o.oid AS on, d.classid, d.objid FROM pg_class o, LATERAL (
        SELECT * FROM pg_depend d WHERE ${ON_RELATION} UNION ALL SELECT * FROM pg_depend d WHERE ${ON_ROW_TYPE}) d
      WHERE o.oid IN (${oids.join(', ')}) AND ${FROM_OUTSIDE}) found
    LEFT JOIN pg_rewrite r ON found.classid = 'pg_rewrite'::regclass AND r.oid = found.objid AND r.rulename = '_RETURN'
    LEFT JOIN pg_constraint k ON found.classid = 'pg_constraint'::regclass AND k.oid = found.objid AND k.contype = 'f'
    LEFT JOIN pg_class c ON c.oid = coalesce(r.ev_class, k.conrelid)
    LEFT JOIN pg_namespace n ON n.oid = c.relnamespace,
    LATERAL (SELECT CASE WHEN k.oid IS NOT NULL THEN 'foreign key' WHEN c.relkind = 'v' THEN 'view'
      WHEN c.relkind = 'm' THEN 'materialized view' ELSE 'other' END AS kind) named
    WHERE coalesce(k.conparentid, 0) = 0
    ORDER BY c.oid DESC;
    ${restorePath}`);
  return rows.map(([on, kind, description, oid, schema, name, owner, movable, populated, definition, constraint]) => ({
    on: Number(on),
    kind: kind as Dependent['kind'],
    description: String(description),
    oid: Number(oid),
    relation: { schema: String(schema), name: String(name) },
    owner: String(owner),
    movable: movable === true,
    populated: populated === true,
    definition: String(definition),
    constraint: String(constraint),
  }));
}

/** A table's partitions, and the table that it is a partition of. Neither stops a DROP, but both lose rows by it. */
export async function readPartitionTies(driver: PostgresDriver, on: number): Promise<Dependent[]> {
  const rows = await driver.read(`
    SELECT c.oid, n.nspname, c.relname, c.relowner::regrole::text FROM pg_inherits i
    JOIN pg_class c ON c.oid IN (i.inhrelid, i.inhparent) AND c.oid <> ${on} JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE ${on} IN (i.inhrelid, i.inhparent)`);
  return rows.map(([oid, schema, name, owner]) => ({
    on,
    kind: 'other',
    description: `table ${schema}.${name}`,
    oid: Number(oid),
    relation: { schema: String(schema), name: String(name) },
    owner: String(owner),
    movable: false,
    populated: true,
    definition: '',
    constraint: '',
  }));
}

/** Each once, though it may depend on several relations. */
export function distinct(dependents: readonly Dependent[]): Dependent[] {
  return [...new Map(dependents.map((dependent) => [dependent.description, dependent])).values()];
}
