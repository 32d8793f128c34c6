import { quoteString } from '../../../sql/index.js';
import type { PostgresDriver } from '../driver/driver.js';

/** Something that a change of a column is refused for, or would lose. */
export interface ColumnUser {
  /** For people, as in `view shop.dashboard`. */
  readonly description: string;
  /** Never with CASCADE, so it fails if something that is not listed here would go too. */
  readonly drop: string;
  readonly restore: string;
  /** Set for a view, with its name and owner as SQL. */
  readonly view?: { readonly oid: number; readonly sql: string; readonly owner: string };
}

const GRANTEE = `CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END`;
const GRANT_OPTION = `CASE WHEN a.is_grantable THEN ' WITH GRANT OPTION' END`;
const KIND = `CASE c.relkind WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'VIEW' END`;
const NAME = 'c.oid::regclass';
const COLUMNS = 'pg_attribute t WHERE t.attrelid = c.oid AND t.attnum > 0';

/** Each gives statements that make a part of the view `c` again, in this order. */
const VIEW_PARTS = [
  `format('CREATE %s %s %s %s AS %s %s', ${KIND}, ${NAME}, 'WITH (' || array_to_string(c.reloptions, ', ') || ')',
    (SELECT 'TABLESPACE ' || quote_ident(spcname) FROM pg_tablespace WHERE oid = c.reltablespace),
    rtrim(pg_get_viewdef(c.oid), ';'), CASE c.relkind WHEN 'm' THEN 'WITH NO DATA' END)`,
  // Default privileges must not bring back what someone revoked.
  `format('REVOKE ALL ON %s FROM %s', ${NAME}, ${GRANTEE}) FROM pg_default_acl d, aclexplode(d.defaclacl) a
    WHERE pg_get_userbyid(d.defaclrole) = current_user AND d.defaclobjtype = 'r' AND a.grantee <> d.defaclrole`,
  `format('ALTER TABLE %s OWNER TO %s', ${NAME}, c.relowner::regrole)`,
  `format('GRANT %s ON %s TO %s%s', a.privilege_type, ${NAME}, ${GRANTEE}, ${GRANT_OPTION})
    FROM aclexplode(c.relacl) a WHERE a.grantee <> c.relowner`,
  `format('GRANT %s (%I) ON %s TO %s%s', a.privilege_type, t.attname, ${NAME}, ${GRANTEE}, ${GRANT_OPTION})
    FROM pg_attribute t, aclexplode(t.attacl) a WHERE t.attrelid = c.oid`,
  `format('COMMENT ON %s %s IS %L', ${KIND}, ${NAME}, obj_description(c.oid, 'pg_class'))`,
  `format('COMMENT ON COLUMN %s.%I IS %L', ${NAME}, t.attname, col_description(c.oid, t.attnum))
    FROM ${COLUMNS} AND col_description(c.oid, t.attnum) IS NOT NULL`,
  `format('SECURITY LABEL FOR %I ON %s IS %L', l.provider, CASE l.objsubid WHEN 0 THEN ${KIND} || ' ' || ${NAME}
    ELSE (SELECT format('COLUMN %s.%I', ${NAME}, t.attname) FROM ${COLUMNS} AND t.attnum = l.objsubid) END, l.label)
    FROM pg_seclabel l WHERE l.classoid = 'pg_class'::regclass AND l.objoid = c.oid`,
  `format('ALTER VIEW %s ALTER %I SET DEFAULT %s', ${NAME}, t.attname, pg_get_expr(d.adbin, c.oid))
    FROM pg_attrdef d, ${COLUMNS} AND d.adrelid = c.oid AND d.adnum = t.attnum`,
  'pg_get_triggerdef(oid) FROM pg_trigger WHERE tgrelid = c.oid',
  `pg_get_ruledef(oid) FROM pg_rewrite WHERE ev_class = c.oid AND rulename <> '_RETURN'`,
  'pg_get_indexdef(indexrelid) FROM pg_index WHERE indrelid = c.oid',
  'pg_get_statisticsobjdef(oid) FROM pg_statistic_ext WHERE stxrelid = c.oid',
  `format('REFRESH MATERIALIZED VIEW %s', ${NAME}) WHERE c.relkind = 'm' AND c.relispopulated`,
];

const VIEWS = `
  SELECT 2, max(depth), lower(${KIND}) || ' ' || ${NAME}, format('DROP %s %s', ${KIND}, ${NAME}),
    (SELECT string_agg(statement, ';' ORDER BY step) FROM (
      ${VIEW_PARTS.map((part, step) => `SELECT ${step}, ${part}`).join(' UNION ALL ')}) part (step, statement)),
    c.oid, ${NAME}::text, c.relowner::regrole::text
  FROM reader JOIN pg_class c USING (oid) GROUP BY c.oid, c.relkind, c.reloptions, c.reltablespace, c.relowner, c.relacl, c.relispopulated`;

const POLICIES = `
  SELECT 3, 0, pg_describe_object(y.tableoid, y.oid, 0), format('DROP POLICY %I ON %s', y.polname, y.polrelid::regclass),
    format('CREATE POLICY %I ON %s AS %s FOR %s TO %s%s%s; COMMENT ON POLICY %1$I ON %2$s IS %8$L', y.polname, y.polrelid::regclass,
      CASE WHEN y.polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END,
      CASE y.polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END,
      (SELECT string_agg(${GRANTEE}, ', ') FROM unnest(y.polroles) a (grantee)),
      ' USING (' || pg_get_expr(y.polqual, y.polrelid) || ')',
      ' WITH CHECK (' || pg_get_expr(y.polwithcheck, y.polrelid) || ')', obj_description(y.oid, 'pg_policy')),
    NULL, NULL, NULL
  FROM pg_policy y WHERE (y.tableoid, y.oid) IN (SELECT classid, objid FROM direct)`;

const TRIGGERS = `
  SELECT 3, 0, pg_describe_object(g.tableoid, g.oid, 0), format('DROP TRIGGER %I ON %s', g.tgname, g.tgrelid::regclass),
    format('%s; ALTER TABLE %s %s TRIGGER %I; COMMENT ON TRIGGER %4$I ON %2$s IS %5$L', pg_get_triggerdef(g.oid), g.tgrelid::regclass,
      CASE g.tgenabled WHEN 'D' THEN 'DISABLE' WHEN 'R' THEN 'ENABLE REPLICA' WHEN 'A' THEN 'ENABLE ALWAYS' ELSE 'ENABLE' END,
      g.tgname, obj_description(g.oid, 'pg_trigger')),
    NULL, NULL, NULL
  FROM pg_trigger g WHERE (g.tableoid, g.oid) IN (SELECT classid, objid FROM direct) AND NOT g.tgisinternal AND g.tgparentid = 0`;

/** A new type comes with its own default collation, unless the column is told otherwise. */
const COLLATIONS = `
  SELECT 1, 0, format('the collation of %I', t.attname), '', format('DO %L', format(
    'DECLARE kind text; BEGIN SELECT format_type(atttypid, atttypmod) INTO kind FROM pg_attribute
      WHERE attrelid = %s AND attnum = %s AND attcollation <> 0 AND NOT attisdropped;
    IF FOUND THEN EXECUTE %L || kind || %L; END IF; END', t.attrelid, t.attnum,
    format('ALTER TABLE %s ALTER %I TYPE ', t.attrelid::regclass, t.attname), ' COLLATE ' || t.attcollation::regcollation)),
    NULL::oid, NULL, NULL
  FROM changed t JOIN pg_type y ON y.oid = t.atttypid WHERE t.attcollation <> y.typcollation AND t.attinhcount = 0`;

/** What uses these columns of a table or of its partitions, in the order in which to make it again. */
export async function readColumnUsers(
  driver: PostgresDriver,
  table: string,
  columns: readonly string[],
): Promise<ColumnUser[]> {
  if (columns.length === 0) return [];
  const [[path] = []] = await driver.read("SELECT current_setting('search_path')");
  const readerOf = (dependency: string) =>
    `pg_rewrite r ON ${dependency}.classid = r.tableoid AND r.oid = ${dependency}.objid AND r.rulename = '_RETURN'`;
  // With no schema on the path, every definition names its schemas.
  const rows = await driver.read(`
    SET LOCAL search_path TO pg_catalog;
    WITH RECURSIVE family (oid) AS (
      SELECT ${quoteString(table)}::regclass::oid UNION SELECT inhrelid FROM pg_inherits JOIN family ON inhparent = family.oid),
    changed AS (SELECT t.* FROM family JOIN pg_attribute t ON t.attrelid = family.oid
      WHERE t.attname IN (${columns.map(quoteString).join(', ')})),
    direct AS (SELECT d.classid, d.objid FROM changed t
      JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass AND d.refobjid = t.attrelid AND d.refobjsubid = t.attnum),
    reader (oid, depth) AS (
      SELECT r.ev_class, 1 FROM direct JOIN ${readerOf('direct')}
      UNION SELECT r.ev_class, depth + 1 FROM reader
        JOIN pg_depend d ON d.refclassid = 'pg_class'::regclass AND d.refobjid = reader.oid JOIN ${readerOf('d')}
        WHERE r.ev_class <> reader.oid AND depth < 100)
    ${[COLLATIONS, VIEWS, POLICIES, TRIGGERS].join(' UNION ALL ')} ORDER BY 1, 2, 3`);
  await driver.send(`SELECT set_config('search_path', ${quoteString(String(path))}, true)`);
  return rows.map(([, , description, drop, restore, oid, sql, owner]) => ({
    description: String(description),
    drop: String(drop),
    restore: String(restore),
    view: oid === null ? undefined : { oid: Number(oid), sql: String(sql), owner: String(owner) },
  }));
}
