import { fail } from '../../diagnostics/index.js';
import { type Queryable, quoteName, quoteString, type Relation } from '../../sql/index.js';
import { unlessRefused } from '../describe-columns.js';
import type { StateRights } from '../target.js';
import { qualified } from './dialect.js';

const NEEDED = ['SELECT', 'INSERT', 'DELETE'];

export const postgresStateRights: StateRights = {
  async mayCreateIn(session, schema) {
    const { rows } = await session.query(`SELECT coalesce(
      (SELECT has_schema_privilege(oid, 'USAGE') AND has_schema_privilege(oid, 'CREATE')
        FROM pg_namespace WHERE nspname = ${quoteString(schema)}),
      has_database_privilege(current_database(), 'CREATE'))`);
    return rows[0]?.[0] === true;
  },

  async explainRefusal(session, table) {
    const facts = await readFacts(session, table);
    if (facts && !facts.mayRead) refuse('read', table, facts);
  },

  async makeWritable(session, table) {
    const facts = await readFacts(session, table);
    if (!facts) return;
    if (!facts.mayWrite) refuse('write', table, facts);
    if (facts.hasIdentity) return;
    // Rows cannot be deleted from a published table that has no replica identity. No column of the log is unique.
    const alter = `ALTER TABLE ${qualified(table)} REPLICA IDENTITY FULL`;
    if (facts.isOwner && facts.isPublished) await session.query(alter);
    // It is not needed yet, so a reader such as pg_dump is not worth waiting for.
    else if (facts.isOwner) await session.query(`SET LOCAL lock_timeout = 100; ${alter}`).catch(unlessRefused);
    else if (facts.isPublished) {
      const message = `the build state in ${qualified(table)} is in a publication, and has no replica identity`;
      fail(message, { hint: `ask "${facts.owner}" to run: ${alter}` }, 'failed');
    }
  },
};

type Facts = NonNullable<Awaited<ReturnType<typeof readFacts>>>;

/** By oid, since a name cannot be resolved without the right to use its schema. */
async function readFacts(session: Queryable, { schema, name }: Relation) {
  const { rows } = await session.query(`
    SELECT current_user, pg_get_userbyid(c.relowner), pg_has_role(c.relowner, 'USAGE'),
      has_schema_privilege(n.oid, 'USAGE'), has_table_privilege(c.oid, 'SELECT'),
      ${NEEDED.map((privilege) => `has_table_privilege(c.oid, '${privilege}')`).join(' AND ')},
      c.relreplident <> 'd' OR EXISTS (SELECT FROM pg_index WHERE indrelid = c.oid AND indisprimary),
      CASE WHEN c.relreplident = 'd' THEN EXISTS (
        SELECT FROM pg_publication_tables t JOIN pg_publication p USING (pubname)
        WHERE p.pubdelete AND t.schemaname = n.nspname AND t.tablename = c.relname) END
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname = ${quoteString(schema)} AND c.relname = ${quoteString(name)}`);
  if (!rows[0]) return undefined;
  const [role, owner, isOwner, mayUseSchema, mayRead, mayWrite, hasIdentity, isPublished] = rows[0];
  return {
    role: String(role),
    owner: String(owner),
    isOwner: isOwner === true,
    mayUseSchema: mayUseSchema === true,
    mayRead: mayUseSchema === true && mayRead === true,
    mayWrite: mayUseSchema === true && mayWrite === true,
    hasIdentity: hasIdentity === true,
    isPublished: isPublished === true,
  };
}

function refuse(verb: 'read' | 'write', table: Relation, { role, owner, mayUseSchema }: Facts): never {
  const to = `TO ${quoteName(role)}`;
  const grants = [
    ...(mayUseSchema ? [] : [`GRANT USAGE ON SCHEMA ${quoteName(table.schema)} ${to}`]),
    `GRANT ${NEEDED.join(', ')} ON ${qualified(table)} ${to}`,
  ];
  const message = `the role "${role}" may not ${verb} the build state in ${qualified(table)}, which belongs to "${owner}"`;
  fail(message, { hint: `all who build in one schema share its state; ask for: ${grants.join('; ')}` }, 'failed');
}
