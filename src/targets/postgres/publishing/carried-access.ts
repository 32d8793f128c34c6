import { quoteString, type Relation } from '../../../sql/index.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { hasCode } from '../driver/errors.js';
import { GRANT_OPTION, GRANTEE } from './carry-over.js';
import type { Replaced } from './replaced.js';

const UNDEFINED_COLUMN = '42703';

/** The parts of a table's name as a statement has them. */
type Written = readonly string[];

interface Policy {
  readonly relation: Relation;
  readonly name: string;
  readonly statement: string;
}

interface Found {
  readonly policies: Policy[];
  readonly forced: Relation[];
  /** Forcing would not bind the role that builds. */
  readonly forcedAtOnce: Relation[];
  /** Each does nothing unless its column has been added by then. */
  readonly onColumns: string[];
}

/**
 * What replaced tables had that the new ones get only under their own names. Policies name their table. Forced row
 * security would hide rows from hooks and tests, so it waits for the commit, as does what is on a column that a hook has
 * yet to add.
 */
export class CarriedAccess {
  private policies: Policy[] = [];
  private readonly forced: Relation[] = [];
  private readonly onColumns: string[] = [];
  private forcedAtOnce: Relation[] = [];
  private dropped: { readonly table: Written; readonly name: string }[] = [];
  private readonly unforced = new Map<string, Written>();

  constructor(private readonly driver: PostgresDriver) {}

  /** Takes in a hook's CREATE POLICY or DROP POLICY. */
  notePolicy(table: Written, name: string, isDropped: boolean): void {
    this.dropped = this.dropped.filter((policy) => policy.name !== name || policy.table.at(-1) !== table.at(-1));
    if (isDropped) this.dropped.push({ table, name });
  }

  /** Takes in the keys of a hook's ALTER TABLE that says FORCE. */
  noteForcing(table: Written, action: readonly string[]): void {
    const key = table.at(-1) ?? '';
    if (action[action.lastIndexOf('force') - 1] === 'no') this.unforced.set(key, table);
    else this.unforced.delete(key);
  }

  /** Reads the policies of `secured`, and what is on the columns that the staged ones of `growing` lack. */
  async read(secured: readonly Replaced[], growing: readonly Replaced[]): Promise<Found> {
    const found: Found = { policies: [], forced: [], forcedAtOnce: [], onColumns: [] };
    for (const { relation, oid, stagedOid } of secured) {
      const table = quoteString(qualified(relation));
      const rows = await this.driver.read(`
        SELECT o.relforcerowsecurity, (SELECT rolsuper OR rolbypassrls FROM pg_roles WHERE rolname = current_user), y.polname,
          CASE WHEN y.oid IS NOT NULL THEN format('CREATE POLICY %I ON %s AS %s FOR %s TO %s%s%s', y.polname, ${table},
            CASE WHEN y.polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END,
            CASE y.polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END,
            (SELECT string_agg(${GRANTEE}, ', ') FROM unnest(y.polroles) a (grantee)),
            ' USING (' || pg_get_expr(y.polqual, o.oid) || ')', ' WITH CHECK (' || pg_get_expr(y.polwithcheck, o.oid) || ')') END
        FROM pg_class o LEFT JOIN pg_policy y ON y.polrelid = o.oid
          AND NOT EXISTS (SELECT FROM pg_policy WHERE polrelid = ${stagedOid} AND polname = y.polname)
        WHERE o.oid = ${oid}`);
      const [[isForced, bypasses] = []] = rows;
      if (isForced) (bypasses ? found.forcedAtOnce : found.forced).push(relation);
      for (const [, , name, statement] of rows) {
        if (name !== null) found.policies.push({ relation, name: String(name), statement: String(statement) });
      }
    }
    if (growing.length > 0) found.onColumns.push(...(await this.readMissingColumns(growing)));
    return found;
  }

  /** Keeps what `read` gave, once the swap has gone through. */
  take({ policies, forced, forcedAtOnce, onColumns }: Found): void {
    this.policies.push(...policies);
    this.forced.push(...forced);
    this.forcedAtOnce = forcedAtOnce;
    this.onColumns.push(...onColumns);
  }

  forceAtCommit(relation: Relation): void {
    this.forced.push(relation);
  }

  /** A policy on a column that is not there waits for the commit. */
  async restorePolicies(): Promise<void> {
    const waiting: Policy[] = [];
    for (const relation of this.forcedAtOnce.splice(0)) await this.driver.send(forcing(relation, 'FORCE'));
    for (const policy of this.wanted) {
      try {
        await this.driver.send(`SAVEPOINT slsb_policy; ${unlessThere(policy)}; RELEASE slsb_policy`);
      } catch (thrown) {
        if (!hasCode(thrown, UNDEFINED_COLUMN)) throw thrown;
        await this.driver.send('ROLLBACK TO slsb_policy; RELEASE slsb_policy');
        waiting.push(policy);
      }
    }
    this.policies = waiting;
  }

  /** For statements that run as another role, and must see no more than they will after the commit. */
  whileForced(statements: readonly string[]): string[] {
    const all = (how: 'FORCE' | 'NO FORCE') => this.forced.map((relation) => forcing(relation, how));
    return [...all('FORCE'), ...statements, ...all('NO FORCE')];
  }

  /** The statements to run before the commit. */
  get closing(): string[] {
    const forced = this.forced.filter((relation) => !means(this.unforced.get(relation.name), relation));
    return [
      ...this.wanted.map(unlessThere),
      ...this.onColumns,
      ...forced.map((relation) => forcing(relation, 'FORCE')),
    ];
  }

  private get wanted(): Policy[] {
    return this.policies.filter(
      ({ relation, name }) => !this.dropped.some((one) => one.name === name && means(one.table, relation)),
    );
  }

  private async readMissingColumns(growing: readonly Replaced[]): Promise<string[]> {
    const pairs = growing.map(
      ({ relation, oid, stagedOid }) => `(${oid}::oid, ${stagedOid}::oid, ${quoteString(qualified(relation))})`,
    );
    const rows = await this.driver.read(`
      SELECT format('BEGIN IF EXISTS (SELECT FROM pg_attribute WHERE attrelid = %s AND attname = %L%s) THEN %s; END IF; END',
        p.new, oa.attname, condition, statement)
      FROM (VALUES ${pairs.join(', ')}) p (old, new, name)
      JOIN pg_attribute oa ON oa.attrelid = p.old AND oa.attnum > 0 AND NOT oa.attisdropped, LATERAL (
        SELECT '', format('GRANT %s (%I) ON %s TO %s%s', a.privilege_type, oa.attname, p.name, ${GRANTEE}, ${GRANT_OPTION})
        FROM aclexplode(oa.attacl) a
        UNION ALL SELECT ' AND col_description(attrelid, attnum) IS NULL', format('COMMENT ON COLUMN %s.%I IS %L', p.name, oa.attname, text)
        FROM col_description(p.old, oa.attnum) text WHERE text IS NOT NULL) s (condition, statement)
      WHERE NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = p.new AND attname = oa.attname)`);
    return rows.map(([block]) => `DO ${quoteString(String(block))}`);
  }
}

function means(written: Written | undefined, { schema, name }: Relation): boolean {
  return written?.at(-1) === name && (written.at(-2) ?? schema) === schema;
}

function forcing(relation: Relation, how: 'FORCE' | 'NO FORCE'): string {
  return `ALTER TABLE ${qualified(relation)} ${how} ROW LEVEL SECURITY`;
}

function unlessThere({ relation, name, statement }: Policy): string {
  const there = `SELECT FROM pg_policy WHERE polrelid = ${quoteString(qualified(relation))}::regclass AND polname = ${quoteString(name)}`;
  return `DO ${quoteString(`BEGIN IF NOT EXISTS (${there}) THEN ${statement}; END IF; END`)}`;
}
