import { error } from '../../../diagnostics/index.js';
import { kindKeyword } from '../../standard-sql.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { type Dependent, distinct, readDependents } from '../introspection/dependents.js';
import { indexStatements } from './carry-over.js';
import { type Replaced, repointStatement, shown, wouldBreak } from './replaced.js';
import type { Staging } from './staging.js';

/**
 * The way to publish under a dependent that cannot be pointed elsewhere, such as another role's view: the old relation
 * stays and takes the staged one's rows or query. Readers see the old rows until the commit.
 */
export async function replaceContentsStatements(
  driver: PostgresDriver,
  staging: Staging,
  replaced: Replaced,
  dependents: readonly Dependent[],
  fixed: Dependent,
): Promise<string[]> {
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

  const [old, staged] = [qualified(relation), qualified(place)];
  const statements: string[] = [];
  if (kind === 'view') {
    const [[query] = []] = await driver.read(`SELECT rtrim(pg_get_viewdef(${stagedOid}::oid), ';')`);
    const [[options] = []] = await driver.read(
      `SELECT array_to_string(reloptions, ', ') FROM pg_class WHERE oid = ${oid}`,
    );
    statements.push(`CREATE OR REPLACE VIEW ${old} ${options ? `WITH (${options}) ` : ''}AS ${query}`);
  } else {
    statements.push(
      ...after.slice(before.length).map((column) => `ALTER TABLE ${old} ADD COLUMN ${column}`),
      `DELETE FROM ${old}`,
      `INSERT INTO ${old} OVERRIDING SYSTEM VALUE SELECT * FROM ${staged}`,
      ...(await indexStatements(driver, place, relation)),
    );
  }
  const readers = await readDependents(driver, [stagedOid], ['view', 'foreign key'], staging.restorePath);
  const back = (read: typeof place) => (qualified(read) === staged ? relation.schema : undefined);
  const repoints = distinct(readers)
    .filter((reader) => reader.definition !== '')
    .map((reader) => repointStatement(reader, back));
  return [...statements, ...repoints, `DROP ${kindKeyword(kind)} ${staged}`];
}
