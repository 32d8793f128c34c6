import { type Text, textOf } from '../../../diagnostics/index.js';
import { codeTokens, quoteString, type Relation, STANDARD_QUOTING, words } from '../../../sql/index.js';
import { quotedIn } from '../../locate.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { hasCode } from '../driver/errors.js';

const NAME_TAKEN = ['42710', '42P07'];
const SECOND_PRIMARY_KEY = '42P16';
const HANDLES_SAVEPOINTS = words('savepoint release rollback');

interface Item {
  /** The names that the server's complaint has when this is in the way. */
  readonly names: readonly string[];
  readonly isPrimaryKey: boolean;
  readonly drop: string;
}

/**
 * What a table has from its last version after a swap: its policies and, if it was refilled, all that hangs on it. Hooks
 * are written for a new table, so whatever of this is in the way of one gives way to it.
 */
export class Inherited {
  private items: Item[] = [];
  private readonly refilled: Relation[] = [];
  private readonly indexes: number[] = [];

  constructor(private readonly driver: PostgresDriver) {}

  async learn(swapped: readonly Relation[], refilled: readonly Relation[]): Promise<void> {
    const rows = await this.driver.read(`
      SELECT name, CASE WHEN kind IN ('POLICY', 'TRIGGER') THEN c.relname END, is_key, index, CASE
        WHEN kind = 'CONSTRAINT' THEN format('ALTER TABLE %s DROP CONSTRAINT IF EXISTS %I', c.oid::regclass, name)
        WHEN schema IS NULL THEN format('DROP %s IF EXISTS %I ON %s', kind, name, c.oid::regclass)
        ELSE format('DROP %s IF EXISTS %s.%I', kind, schema::regnamespace, name) END, c.relname
      FROM pg_class c, LATERAL (
        SELECT 'POLICY', polname, NULL::oid, false, NULL::oid FROM pg_policy WHERE polrelid = c.oid
        UNION ALL SELECT 'TRIGGER', tgname, NULL, false, NULL FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal
        UNION ALL SELECT 'CONSTRAINT', conname, NULL, contype = 'p', NULL FROM pg_constraint WHERE conrelid = c.oid
        UNION ALL SELECT 'STATISTICS', stxname, stxnamespace, false, NULL FROM pg_statistic_ext WHERE stxrelid = c.oid
        UNION ALL SELECT 'INDEX', x.relname, x.relnamespace, false, x.oid FROM pg_index JOIN pg_class x ON x.oid = indexrelid
        WHERE indrelid = c.oid AND NOT EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND conindid = x.oid)
      ) item (kind, name, schema, is_key, index)
      WHERE c.oid = ANY (${oidsOf(swapped)}) AND (kind = 'POLICY' OR c.oid = ANY (${oidsOf(refilled)}))`);
    for (const [name, onTable, isKey, index, drop, table] of rows) {
      this.items.push({ names: [name, onTable ?? name].map(String), isPrimaryKey: false, drop: String(drop) });
      if (isKey) this.items.push({ names: [String(table)], isPrimaryKey: true, drop: String(drop) });
      if (index !== null) this.indexes.push(Number(index));
    }
    this.refilled.push(...refilled);
  }

  /** Does `work`, which runs `statement`, and does it again without each thing that turns out to be in its way. */
  async run<T>(statement: Text, work: () => Promise<T>): Promise<T> {
    if (this.items.length === 0) return work();
    if (codeTokens(textOf(statement), STANDARD_QUOTING).some(({ key }) => HANDLES_SAVEPOINTS.has(key))) return work();
    await this.driver.send('SAVEPOINT slsb_hook');
    try {
      const result = await work();
      await this.driver.send('RELEASE slsb_hook');
      return result;
    } catch (thrown) {
      if (!hasCode(thrown, ...NAME_TAKEN, SECOND_PRIMARY_KEY)) throw thrown;
      const named = quotedIn(thrown.message);
      const item = this.items.find(
        ({ names, isPrimaryKey }) =>
          isPrimaryKey === (thrown.code === SECOND_PRIMARY_KEY) && names.every((name) => named.includes(name)),
      );
      if (!item) throw thrown;
      this.items = this.items.filter(({ drop }) => drop !== item.drop);
      await this.driver.send(`ROLLBACK TO slsb_hook; RELEASE slsb_hook; ${item.drop}`);
      return this.run(statement, work);
    }
  }

  /** A hook that leaves the name of its index to the server would add one more with each build. */
  async repeatedIndexDrops(): Promise<string[]> {
    if (this.indexes.length === 0) return [];
    const old = `'{${this.indexes.join(',')}}'::oid[]`;
    const shape = (i: string) => `(${i}.indisunique, substring(pg_get_indexdef(${i}.indexrelid) FROM ' USING .*'))`;
    const rows = await this.driver.read(`
      SELECT 'DROP INDEX ' || n.indexrelid::regclass FROM pg_index n JOIN pg_class c ON c.oid = n.indexrelid
      WHERE n.indrelid = ANY (${oidsOf(this.refilled)}) AND n.indexrelid <> ALL (${old}) AND c.relname ~ '_idx[0-9]+$'
        AND EXISTS (SELECT FROM pg_index o WHERE o.indrelid = n.indrelid AND o.indexrelid = ANY (${old}) AND ${shape('o')} = ${shape('n')})`);
    return rows.map(String);
  }
}

function oidsOf(relations: readonly Relation[]): string {
  return `ARRAY[${relations.map((relation) => `to_regclass(${quoteString(qualified(relation))})`).join(', ')}]::oid[]`;
}
