import { codeTokens, quoteString, type Relation, STANDARD_QUOTING } from '../../../sql/index.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { isSetAside, STAGING_PREFIX } from '../own-schemas.js';

export const GRANTEE = `CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END`;
export const GRANT_OPTION = `CASE WHEN a.is_grantable THEN ' WITH GRANT OPTION' END`;
const SHARED_COLUMNS = `pg_attribute oa ON oa.attrelid = o.oid AND oa.attnum > 0 AND NOT oa.attisdropped
  JOIN pg_attribute na ON na.attrelid = n.oid AND na.attname = oa.attname`;

/** Each gives statements, from the old relation `o` and the new one `n`, whose quoted name is `p.name`. */
const CARRIED = [
  // Default privileges must not bring back what someone revoked.
  `format('REVOKE %s ON %s FROM %s', a.privilege_type, p.name, ${GRANTEE}) FROM PAIRS
    JOIN pg_default_acl d ON d.defaclrole = n.relowner AND d.defaclnamespace = 0 AND d.defaclobjtype = 'r',
    aclexplode(d.defaclacl) a WHERE a.grantee <> n.relowner`,
  `CASE WHEN n.relnamespace = o.relnamespace THEN '' ELSE
      format('GRANT CREATE ON SCHEMA %s TO %s;', n.relnamespace::regnamespace, o.relowner::regrole) END
    || format('ALTER TABLE %s OWNER TO %s', p.name, o.relowner::regrole) FROM PAIRS
    WHERE o.relowner <> n.relowner AND pg_get_userbyid(n.relowner) = current_user AND pg_has_role(o.relowner, 'USAGE')`,
  `format('GRANT %s ON %s TO %s%s', a.privilege_type, p.name, ${GRANTEE}, ${GRANT_OPTION})
    FROM PAIRS, aclexplode(o.relacl) a WHERE a.grantee <> o.relowner`,
  `format('GRANT %s (%I) ON %s TO %s%s', a.privilege_type, oa.attname, p.name, ${GRANTEE}, ${GRANT_OPTION})
    FROM PAIRS JOIN ${SHARED_COLUMNS}, aclexplode(oa.attacl) a`,
  `format('COMMENT ON %s %s IS %L', CASE n.relkind WHEN 'v' THEN 'VIEW' WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'TABLE' END,
    p.name, obj_description(o.oid, 'pg_class')) FROM PAIRS
    WHERE obj_description(o.oid, 'pg_class') IS NOT NULL AND obj_description(n.oid, 'pg_class') IS NULL`,
  `format('COMMENT ON COLUMN %s.%I IS %L', p.name, oa.attname, col_description(o.oid, oa.attnum))
    FROM PAIRS JOIN ${SHARED_COLUMNS}
    WHERE col_description(o.oid, oa.attnum) IS NOT NULL AND col_description(n.oid, na.attnum) IS NULL`,
  // Grants without the row security that limited them would show rows to the wrong people. On a view this fails.
  `format('ALTER TABLE %s ENABLE ROW LEVEL SECURITY', p.name) FROM PAIRS WHERE o.relrowsecurity`,
  `format('ALTER VIEW %s SET (%s)', p.name, option) FROM PAIRS, unnest(o.reloptions) option
    WHERE o.relkind = 'v' AND n.relkind = 'v' AND n.reloptions IS NULL AND option LIKE 'security%'`,
  // An index or sequence moves with its table, into a schema where another may have its name.
  `format('ALTER TABLE %s RENAME TO %I', own.oid::regclass, left(own.relname, 12) || '_' || left(md5(p.name || own.relname), 12))
    FROM PAIRS JOIN LATERAL (${ownedBy('n')}) mine ON true JOIN pg_class own ON own.oid = mine.oid
    JOIN pg_class other ON other.relname = own.relname AND other.relnamespace = p.schema
    WHERE other.oid <> own.oid AND other.oid NOT IN (${ownedBy('o')})`,
];

/** A query for the indexes and sequences of a table. */
export function ownedBy(table: string): string {
  return `SELECT indexrelid AS oid FROM pg_index WHERE indrelid = ${table}.oid UNION ALL
    SELECT objid FROM pg_depend WHERE refclassid = 'pg_class'::regclass AND refobjid = ${table}.oid
      AND classid = 'pg_class'::regclass AND deptype IN ('a', 'i')
      AND (SELECT relkind FROM pg_class WHERE oid = objid) = 'S'`;
}

/** Whether `carryOver` may find anything to do for `o` and `n`. Much cheaper to ask. */
export const MAY_CARRY = `(o.relacl IS NOT NULL OR n.relacl IS NOT NULL OR o.relowner <> n.relowner OR o.relrowsecurity
  OR o.reloptions IS NOT NULL OR n.relhasindex
  OR EXISTS (SELECT FROM pg_description WHERE objoid = o.oid AND classoid = 'pg_class'::regclass)
  OR EXISTS (SELECT FROM pg_attribute WHERE attrelid = o.oid AND attacl IS NOT NULL))`;

/** The statements that give staged relations the owner, grants and comments of those they replace. */
export async function carryOver(
  driver: PostgresDriver,
  pairs: readonly { readonly relation: Relation; readonly place: Relation }[],
): Promise<string[]> {
  if (pairs.length === 0) return [];
  const values = pairs.map(({ relation, place }) => {
    const [from, to] = [relation, place].map((name) => quoteString(qualified(name)));
    return `(to_regclass(${from})::oid, to_regclass(${to})::oid, ${to})`;
  });
  const source = 'pair p JOIN pg_class o ON o.oid = p.old JOIN pg_class n ON n.oid = p.new';
  const selects = CARRIED.map((select, step) => `SELECT ${step} AS step, ${select.replace('PAIRS', source)}`);
  const rows = await driver.read(`
    WITH pair AS MATERIALIZED (
      SELECT v.*, (SELECT relnamespace FROM pg_class WHERE oid = v.old) AS schema FROM (VALUES ${values.join(', ')}) v (old, new, name))
    ${selects.join(' UNION ALL ')} ORDER BY step`);
  return rows.map(([, statement]) => String(statement));
}

/** Starts the name of an index's copy while both are in one schema. The OID of the original follows. */
export const INDEX_COPY_PREFIX = `${STAGING_PREFIX}index_`;

/**
 * The statements that give `to` the indexes and keys of `from`, under the same names, where it has no such name. A
 * relation that is staged beside `from` gets those names at the swap.
 */
export async function indexStatements(driver: PostgresDriver, from: Relation, to: Relation): Promise<string[]> {
  const isBeside = from.schema === to.schema && isSetAside(to);
  const rows = await driver.read(
    `SELECT quote_ident(name), i.indisunique, pg_get_indexdef(i.indexrelid), pg_get_constraintdef(k.oid)
    FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
    LEFT JOIN pg_constraint k ON k.conindid = i.indexrelid AND k.conrelid = i.indrelid AND k.contype IN ('p', 'u', 'x'),
    LATERAL (SELECT ${isBeside ? `'${INDEX_COPY_PREFIX}' || c.oid` : 'c.relname'} AS name) named
    WHERE i.indrelid = $1::regclass AND NOT EXISTS (
      SELECT FROM pg_class WHERE relname = name AND relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = $2))`,
    [qualified(from), to.schema],
  );
  return rows.map(([name, unique, index, constraint]) => {
    if (constraint) return `ALTER TABLE ${qualified(to)} ADD CONSTRAINT ${name} ${constraint}`;
    const sql = String(index);
    const using = codeTokens(sql, STANDARD_QUOTING).find(({ key }) => key === 'using');
    return `CREATE ${unique ? 'UNIQUE ' : ''}INDEX ${name} ON ${qualified(to)} ${sql.slice(using?.start)}`;
  });
}
