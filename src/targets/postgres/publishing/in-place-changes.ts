import { quoteString, type Relation, STANDARD_QUOTING, statementRanges, Tokens } from '../../../sql/index.js';
import { alteredTable } from '../../draft-statement.js';
import { IN_PLACE, qualified, storedName } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import type { PostgresSettings } from '../settings.js';
import { indexStatements } from './carry-over.js';
import { ColumnChange } from './column-change.js';
import type { Staging } from './staging.js';

const NOT_A_NEW_COLUMN = new Set(['constraint', 'primary', 'unique', 'check', 'foreign', 'exclude', 'if']);

/**
 * The tables that a draft changes in place. slsb's own changes of columns are made on the table itself, so that it keeps
 * all that hangs on it. A hook's are made on a copy where that loses nothing, since an ALTER locks readers out until
 * the commit, and dependent views forbid most of them.
 */
export class InPlaceChanges {
  private readonly tables = new Map<string, Relation>();
  /** The change whose ALTER was the last statement. */
  private pending: { change: ColumnChange; relation: Relation; sql: string } | undefined;

  constructor(
    private readonly driver: PostgresDriver,
    private readonly staging: Staging,
    private readonly settings: PostgresSettings,
  ) {}

  add(relation: Relation): void {
    this.tables.set(qualified(relation), relation);
  }

  forget(relation: Relation): void {
    this.tables.delete(qualified(relation));
  }

  /** Gets the tables ready for `sql`. */
  async before(sql: string): Promise<void> {
    if (this.pending) await this.complete(this.pending);
    if (this.tables.size === 0 || !/\balter\b/i.test(sql)) return;
    const tokens = new Tokens(sql, STANDARD_QUOTING);
    for (const range of statementRanges(tokens.code)) {
      const altered = alteredTable(tokens, range);
      if (!altered || !changesColumns(altered.action)) continue;
      const [name, schema] = altered.parts.map(storedName).reverse();
      for (const relation of this.tables.values()) {
        if (relation.name !== name || (schema ?? relation.schema) !== relation.schema) continue;
        if (sql.startsWith(IN_PLACE)) await this.begin(relation, tokens);
        else await this.stageCopy(relation);
      }
    }
  }

  private async begin(relation: Relation, alter: Tokens): Promise<void> {
    const change = new ColumnChange(this.driver, relation, this.settings);
    const obstacle = await change.begin(alter);
    if (!obstacle) this.pending = { change, relation, sql: alter.sql };
    else if (!(await this.stageCopy(relation))) throw obstacle;
  }

  /** A view that cannot take the new columns may be about to be rebuilt, and until then needs the old table. */
  private async complete({ change, relation, sql }: NonNullable<typeof this.pending>): Promise<void> {
    this.pending = undefined;
    const obstacle = await change.complete();
    if (!obstacle) return this.forget(relation);
    if (!(await this.stageCopy(relation))) throw obstacle;
    await this.driver.send(this.staging.redirect(sql));
  }

  /** Says whether it made one. A table with anything that a copy would lose gets none. */
  private async stageCopy(relation: Relation): Promise<boolean> {
    this.forget(relation);
    const table = qualified(relation);
    const [[oid] = []] = await this.driver.read(`
      SELECT c.oid FROM pg_class c
      WHERE c.oid = to_regclass(${quoteString(table)}) AND c.relkind = 'r' AND c.relpersistence = 'p'
        AND NOT (c.relhastriggers OR c.relhasrules OR c.relhassubclass OR c.relispartition OR c.relforcerowsecurity)
        AND NOT row_security_active(c.oid) AND c.reloptions IS NULL AND c.reltablespace = 0 AND c.relreplident = 'd'
        AND c.reloftype = 0 AND NOT EXISTS (SELECT FROM pg_inherits WHERE inhrelid = c.oid)
        AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND (attgenerated <> '' OR attoptions IS NOT NULL))
        AND NOT EXISTS (SELECT FROM pg_statistic_ext WHERE stxrelid = c.oid)
        AND NOT EXISTS (SELECT FROM pg_seclabel WHERE classoid = 'pg_class'::regclass AND objoid = c.oid)
        AND NOT EXISTS (SELECT FROM pg_publication_tables p
          WHERE p.schemaname = ${quoteString(relation.schema)} AND p.tablename = c.relname)
        AND NOT EXISTS (SELECT FROM pg_depend d JOIN pg_class s ON s.oid = d.objid AND s.relkind = 'S'
          WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = c.oid AND d.classid = 'pg_class'::regclass)`);
    if (oid === undefined) return false;
    const { place, statements } = this.staging.prepare(relation);
    await this.driver.send(
      [
        ...statements,
        `LOCK TABLE ${table} IN SHARE MODE`,
        `CREATE TABLE ${qualified(place)} (LIKE ${table} INCLUDING ALL EXCLUDING INDEXES EXCLUDING STATISTICS)`,
        `INSERT INTO ${qualified(place)} SELECT * FROM ${table}`,
        ...(await indexStatements(this.driver, relation, place)),
      ].join(';'),
    );
    this.staging.add({ relation, place, kind: 'table' });
    return true;
  }
}

function changesColumns([verb, ...rest]: readonly string[]): boolean {
  const [next = ''] = rest[0] === 'column' ? rest.slice(1) : rest;
  if (verb === 'add' || verb === 'drop') return !NOT_A_NEW_COLUMN.has(next);
  return verb === 'alter' && rest.includes('type');
}
