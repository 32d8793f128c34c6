import { quoteString, type Relation, STANDARD_QUOTING, statementRanges, Tokens } from '../../../sql/index.js';
import { alteredTable } from '../../draft-statement.js';
import { qualified, storedName } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { indexStatements } from './carry-over.js';
import type { Staging } from './staging.js';

const NOT_A_NEW_COLUMN = new Set(['constraint', 'primary', 'unique', 'check', 'foreign', 'exclude', 'if']);

/**
 * The tables that a draft changes in place. Changing rows keeps no reader waiting, but changing columns would lock
 * readers out until the commit, and dependent views forbid most of it. So such a table is first copied to staging.
 */
export class InPlaceChanges {
  private readonly tables = new Map<string, Relation>();

  constructor(
    private readonly driver: PostgresDriver,
    private readonly staging: Staging,
  ) {}

  add(relation: Relation): void {
    this.tables.set(qualified(relation), relation);
  }

  forget(relation: Relation): void {
    this.tables.delete(qualified(relation));
  }

  /** Gets the tables ready for `sql`. */
  async before(sql: string): Promise<void> {
    if (this.tables.size === 0 || !/\balter\b/i.test(sql)) return;
    const tokens = new Tokens(sql, STANDARD_QUOTING);
    for (const range of statementRanges(tokens.code)) {
      const altered = alteredTable(tokens, range);
      if (!altered || !changesColumns(altered.action)) continue;
      const [name, schema] = altered.parts.map(storedName).reverse();
      for (const relation of this.tables.values()) {
        if (relation.name === name && (schema ?? relation.schema) === relation.schema) await this.stageCopy(relation);
      }
    }
  }

  /** A table with things that a copy would lose is altered in place after all. */
  private async stageCopy(relation: Relation): Promise<void> {
    this.forget(relation);
    const table = qualified(relation);
    const [[oid] = []] = await this.driver.read(`
      SELECT c.oid FROM pg_class c
      WHERE c.oid = to_regclass(${quoteString(table)}) AND c.relkind = 'r' AND c.relpersistence = 'p'
        AND NOT (c.relhastriggers OR c.relhasrules OR c.relhassubclass OR c.relispartition OR c.relforcerowsecurity)
        AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attgenerated <> '')
        AND NOT EXISTS (SELECT FROM pg_publication_rel WHERE prrelid = c.oid)
        AND NOT EXISTS (SELECT FROM pg_depend d JOIN pg_class s ON s.oid = d.objid AND s.relkind = 'S'
          WHERE d.refclassid = 'pg_class'::regclass AND d.refobjid = c.oid AND d.classid = 'pg_class'::regclass)`);
    if (oid === undefined) return;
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
  }
}

function changesColumns([verb, ...rest]: readonly string[]): boolean {
  const [next = ''] = rest[0] === 'column' ? rest.slice(1) : rest;
  if (verb === 'add' || verb === 'drop') return !NOT_A_NEW_COLUMN.has(next);
  return verb === 'alter' && rest.includes('type');
}
