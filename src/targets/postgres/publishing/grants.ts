import { error } from '../../../diagnostics/index.js';
import { foldAscii, quoteName, type Relation } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import { advisoryKey } from '../build-lock.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { MADE_BY_SLSB } from '../schemas.js';
import type { Grants } from '../settings.js';

const PRIVILEGES = ['select', 'insert', 'update', 'delete', 'truncate', 'references', 'trigger', 'maintain'];

/**
 * The statements that give each named privilege to exactly the named roles, the owner aside, and let those roles use
 * the schema if slsb made it.
 */
export async function grantStatements(
  driver: PostgresDriver,
  wishes: readonly { readonly relation: Relation; readonly grants: Grants }[],
): Promise<string[]> {
  const named = wishes.flatMap(({ grants }) => Object.values(grants).flat());
  const stored = new Set((await driver.read('SELECT rolname FROM pg_roles WHERE rolname = ANY ($1)', [named])).flat());
  // A role is meant as stored if there is one, and else as SQL would read it.
  const roleOf = (name: string) => (stored.has(name) ? name : (/^"(.+)"$/.exec(name)?.[1] ?? foldAscii(name)));
  const statements: string[] = [];
  for (const { relation, grants } of wishes) {
    const table = qualified(relation);
    const held = await driver.read(
      `SELECT lower(a.privilege_type), CASE a.grantee WHEN 0 THEN 'public' ELSE pg_get_userbyid(a.grantee) END
      FROM pg_class c, aclexplode(c.relacl) a WHERE c.oid = $1::regclass AND a.grantee <> c.relowner`,
      [table],
    );
    const wanted = new Map<string, Set<string>>();
    for (const [written, roles] of Object.entries(grants)) {
      for (const privilege of privilegesOf(written)) {
        wanted.set(privilege, new Set([...(wanted.get(privilege) ?? []), ...roles.map(roleOf)]));
      }
    }
    for (const [privilege, roles] of wanted) {
      const holders = held.filter(([kind]) => kind === privilege).map(([, role]) => String(role));
      const extra = holders.filter((role) => !roles.has(role)).map(quoteName);
      const lacking = [...roles].filter((role) => !holders.includes(role)).map(quoteName);
      if (extra.length > 0) statements.push(`REVOKE ${privilege} ON ${table} FROM ${extra.join(', ')} CASCADE`);
      if (lacking.length > 0) statements.push(`GRANT ${privilege} ON ${table} TO ${lacking.join(', ')}`);
    }
  }
  const users = wishes.flatMap(({ relation, grants }) =>
    Object.values(grants).flatMap((roles) => roles.map((role) => ({ schema: relation.schema, role: roleOf(role) }))),
  );
  return [...statements, ...(await usageStatements(driver, users))];
}

/** Two transactions cannot change one schema's privileges at once, so they take turns. */
async function usageStatements(
  driver: PostgresDriver,
  users: readonly { readonly schema: string; readonly role: string }[],
): Promise<string[]> {
  if (users.length === 0) return [];
  const lacking = await driver.read(
    `SELECT DISTINCT n.nspname, wanted.role FROM unnest($1::name[], $2::name[]) wanted (schema, role)
    JOIN pg_namespace n ON n.nspname = wanted.schema
    WHERE obj_description(n.oid, 'pg_namespace') = ${MADE_BY_SLSB} AND pg_has_role(n.nspowner, 'USAGE')
      AND NOT EXISTS (SELECT FROM aclexplode(n.nspacl) a WHERE a.privilege_type = 'USAGE'
        AND wanted.role = CASE a.grantee WHEN 0 THEN 'public' ELSE pg_get_userbyid(a.grantee) END)`,
    [users.map(({ schema }) => schema), users.map(({ role }) => role)],
  );
  const grants = lacking.map(
    ([schema, role]) => `GRANT USAGE ON SCHEMA ${quoteName(String(schema))} TO ${quoteName(String(role))}`,
  );
  return grants.length > 0 ? [`SELECT pg_advisory_xact_lock(${advisoryKey('schema usage')})`, ...grants] : [];
}

function privilegesOf(written: string): string[] {
  const privilege = written.toLowerCase().replace(/^\+/, '');
  if (/^all( privileges)?$/.test(privilege)) return PRIVILEGES.filter((name) => name !== 'maintain');
  if (PRIVILEGES.includes(privilege)) return [privilege];
  throw new DatabaseError(
    error(`unknown privilege "${written}" in grants`, { hint: `the privileges are ${PRIVILEGES.join(', ')} and all` }),
  );
}
