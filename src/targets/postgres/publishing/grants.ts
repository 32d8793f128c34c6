import { error } from '../../../diagnostics/index.js';
import { foldAscii, quoteName, type Relation } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import type { Grants } from '../settings.js';

const PRIVILEGES = ['select', 'insert', 'update', 'delete', 'truncate', 'references', 'trigger', 'maintain'];

/** The statements that give each named privilege to exactly the named roles, the owner aside. */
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
  return statements;
}

function privilegesOf(written: string): string[] {
  const privilege = written.toLowerCase().replace(/^\+/, '');
  if (/^all( privileges)?$/.test(privilege)) return PRIVILEGES.filter((name) => name !== 'maintain');
  if (PRIVILEGES.includes(privilege)) return [privilege];
  throw new DatabaseError(
    error(`unknown privilege "${written}" in grants`, { hint: `the privileges are ${PRIVILEGES.join(', ')} and all` }),
  );
}
