import { error } from '../../../diagnostics/index.js';
import { kindKeyword } from '../../standard-sql.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { type Dependent, distinct, readDependents } from '../introspection/dependents.js';
import { STAGING_PREFIX } from '../own-schemas.js';
import { indexStatements } from './carry-over.js';
import { type Replaced, repointStatement, shown, wouldBreak } from './replaced.js';
import type { Staging } from './staging.js';

/**
 * The way to publish under a dependent that cannot be pointed elsewhere, such as another role's view: the old relation
 * stays and takes the staged one's rows or query. Readers see the old rows until the commit. `unforced` says that the
 * statements turn off forced row security, which would hide rows from the DELETE.
 */
export async function replaceContentsStatements(
  driver: PostgresDriver,
  staging: Staging,
  replaced: Replaced,
  dependents: readonly Dependent[],
  fixed: Dependent,
): Promise<{ statements: string[]; unforced: boolean }> {
  const { relation, place, kind, oldKind, oid, stagedOid } = replaced;
  const columnsOf = async (table: number) => {
    const rows = await driver.read(`SELECT quote_ident(attname) || ' ' || format_type(atttypid, atttypmod)
      FROM pg_attribute WHERE attrelid = ${table} AND attnum > 0 AND NOT attisdropped ORDER BY attnum`);
    return rows.map(String);
  };
  const [before, after] = [await columnsOf(oid), await columnsOf(stagedOid)];
  const refuse = (reason: string) => {
    const hint =
      fixed.kind === 'other'
        ? 'the old version stays; keep its columns as they are, with new ones last, or drop what depends on it'
        : `the old version stays; let slsb redefine it with GRANT ${fixed.owner} TO the role that builds`;
    return wouldBreak(replaced, fixed, error(`${reason}, and slsb may not redefine it`, { hint }));
  };
  if (kind !== oldKind || kind === 'materialized view') throw refuse(`the ${oldKind} must be made anew`);
  const changed = before.find((column, at) => column !== after[at]);
  if (changed) throw refuse(`the column ${changed} is gone, moved or of another type`);
  // Deleting the rows could cascade into someone else's table.
  const key = dependents.find((dependent) => dependent.kind === 'foreign key');
  if (key) throw refuse(`${key.description} refers to the rows of ${shown(relation)}`);

  const [[partitioning, otherwise, hidesRows] = []] = await driver.read(`SELECT pg_get_partkeydef(${stagedOid}),
    pg_get_partkeydef(${stagedOid}) IS DISTINCT FROM pg_get_partkeydef(${oid}), row_security_active(${oid}::oid)`);
  if (partitioning && otherwise) throw refuse(`the table must be made anew to be partitioned by ${partitioning}`);

  const [old, staged] = [qualified(relation), qualified(place)];
  const statements: string[] = [];
  if (kind === 'view') {
    const [[query] = []] = await driver.read(`SELECT rtrim(pg_get_viewdef(${stagedOid}::oid), ';')`);
    const [[options] = []] = await driver.read(
      `SELECT array_to_string(reloptions, ', ') FROM pg_class WHERE oid = ${oid}`,
    );
    statements.push(`CREATE OR REPLACE VIEW ${old} ${options ? `WITH (${options}) ` : ''}AS ${query}`);
  } else {
    const unforce = (table: string) => `ALTER TABLE ${table} NO FORCE ROW LEVEL SECURITY`;
    statements.push(
      unforce(staged),
      ...(hidesRows ? [unforce(old)] : []),
      ...after.slice(before.length).map((column) => `ALTER TABLE ${old} ADD COLUMN ${column}`),
      `DELETE FROM ${old}`,
      `INSERT INTO ${old} OVERRIDING SYSTEM VALUE SELECT * FROM ${staged}`,
      ...(await indexStatements(driver, place, relation)),
      ...(await constraintStatements(driver, replaced, staging.restorePath)),
    );
  }
  const readers = await readDependents(driver, [stagedOid], ['view', 'foreign key'], staging.restorePath);
  const back = (read: typeof place) => (qualified(read) === staged ? relation : undefined);
  const repoints = distinct(readers)
    .filter((reader) => reader.definition !== '')
    .map((reader) => repointStatement(reader, back));
  return {
    statements: [...statements, ...repoints, `DROP ${kindKeyword(kind)} ${staged}`],
    unforced: hidesRows === true,
  };
}

/** Gives the old table the checks, foreign keys, NOT NULLs and defaults that the staged one has and it lacks. */
async function constraintStatements(
  driver: PostgresDriver,
  { relation, oid, stagedOid }: Replaced,
  restorePath: string,
): Promise<string[]> {
  const columns = `pg_attribute n LEFT JOIN pg_attribute o ON o.attrelid = ${oid} AND o.attname = n.attname`;
  const rows = await driver.read(`${restorePath};
    SELECT format('ADD CONSTRAINT %I %s', regexp_replace(n.conname, '^${STAGING_PREFIX}[0-9a-f]+_', ''), pg_get_constraintdef(n.oid))
    FROM pg_constraint n WHERE n.conrelid = ${stagedOid} AND n.contype IN ('c', 'f') AND n.confrelid <> n.conrelid
      AND n.conparentid = 0 AND NOT EXISTS (SELECT FROM pg_constraint o WHERE o.conrelid = ${oid}
        AND (o.conname = n.conname OR pg_get_constraintdef(o.oid) = pg_get_constraintdef(n.oid)))
    UNION ALL SELECT format('ALTER COLUMN %I SET NOT NULL', n.attname) FROM ${columns}
    WHERE n.attrelid = ${stagedOid} AND n.attnum > 0 AND NOT n.attisdropped AND n.attnotnull AND o.attnotnull IS NOT TRUE
    UNION ALL SELECT format('ALTER COLUMN %I SET DEFAULT %s', n.attname, pg_get_expr(d.adbin, d.adrelid)) FROM ${columns}
    JOIN pg_attrdef d ON d.adrelid = n.attrelid AND d.adnum = n.attnum
    WHERE n.attrelid = ${stagedOid} AND n.attgenerated = '' AND pg_get_serial_sequence(n.attrelid::regclass::text, n.attname) IS NULL
      AND NOT EXISTS (SELECT FROM pg_attrdef WHERE adrelid = o.attrelid AND adnum = o.attnum
        AND pg_get_expr(adbin, adrelid) = pg_get_expr(d.adbin, d.adrelid))`);
  return rows.map(([action]) => `ALTER TABLE ${qualified(relation)} ${action}`);
}
