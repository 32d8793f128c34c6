import { type Text, textOf } from '../../../diagnostics/index.js';
import { type QueryResult, quoteName, STANDARD_QUOTING, statementRanges, Tokens } from '../../../sql/index.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { hasCode } from '../driver/errors.js';
import { newStagingName } from '../own-schemas.js';
import { OVERLAPS, ownPartition } from './create.js';

const MAY_ADD_PARTITION = /\bpartition\b/i;
const DEFAULT_HAS_ITS_ROWS = '23514';
const NAME_TAKEN = '42P07';

/**
 * Does `work`, which runs `statement`. A hook that adds a partition finds the table filled already, and with the
 * partitions of its last version. So its rows move out of slsb's default partition, and if the table is among those
 * `made` by this draft, a partition that is there with the same bounds stays.
 */
export async function withRoomForPartition(
  driver: PostgresDriver,
  statement: Text,
  made: ReadonlySet<string>,
  work: () => Promise<QueryResult>,
): Promise<QueryResult> {
  const names = MAY_ADD_PARTITION.test(textOf(statement)) ? addedPartition(textOf(statement)) : undefined;
  if (!names) return work();
  await driver.send('SAVEPOINT slsb_room');
  const result = await work().catch(async (thrown: unknown) => {
    if (!hasCode(thrown, DEFAULT_HAS_ITS_ROWS, OVERLAPS, NAME_TAKEN)) throw thrown;
    await driver.send('ROLLBACK TO slsb_room');
    const [[schema, name, hasTriggers, fallback] = []] = await driver.read(
      `SELECT n.nspname, c.relname, EXISTS (SELECT FROM pg_trigger WHERE tgrelid = d.oid AND NOT tgisinternal), d.relname
      FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace JOIN pg_partitioned_table t ON t.partrelid = c.oid
      LEFT JOIN pg_class d ON d.oid = t.partdefid WHERE c.oid = to_regclass($1)`,
      [names.table],
    );
    const table = { schema: String(schema), name: String(name) };
    if (thrown.code === NAME_TAKEN) {
      if (made.has(qualified(table)) && (await isThere(driver, names, work))) return { columns: [], rows: [] };
      throw thrown;
    }
    const own = ownPartition(table, 'default');
    // Moving rows would fire triggers.
    if (fallback !== own.name || hasTriggers) throw thrown;
    const rows = qualified({ ...table, name: newStagingName(table.name) });
    await driver.send(`CREATE UNLOGGED TABLE ${rows} AS SELECT * FROM ${qualified(own)};
      ${names.isDefault ? 'DROP TABLE' : 'TRUNCATE'} ${qualified(own)}`);
    const added = await work();
    await driver.send(
      `INSERT INTO ${qualified(table)} OVERRIDING SYSTEM VALUE SELECT * FROM ${rows}; DROP TABLE ${rows}`,
    );
    return added;
  });
  await driver.send('RELEASE slsb_room');
  return result;
}

interface Names {
  /** As SQL, like `partition`. */
  readonly table: string;
  readonly partition: string;
  readonly isDefault: boolean;
}

/** From a lone `CREATE TABLE … PARTITION OF` or `ALTER TABLE … ATTACH PARTITION`. */
function addedPartition(sql: string): Names | undefined {
  const tokens = new Tokens(sql, STANDARD_QUOTING);
  const at = tokens.find(
    tokens.all,
    (one) => tokens.match(one, 'partition', 'of') || tokens.match(one, 'attach', 'partition'),
  );
  if (at === tokens.length || statementRanges(tokens.code).length > 1) return undefined;
  const [first, second] = [tokens.dottedNames().find(({ to }) => to === at), tokens.dottedName(at + 2)];
  if (!first) return undefined;
  const [partition, table] = tokens.key(0) === 'create' ? [first, second] : [second, first];
  const isDefault =
    tokens.find({ from: second.to, to: tokens.length }, (one) => tokens.key(one) === 'default') < tokens.length;
  return { table: tokens.slice(table).text, partition: tokens.slice(partition).text, isDefault };
}

/** Only the server can compare bounds, so the statement is tried with the partition out of the way, and undone. */
async function isThere(
  driver: PostgresDriver,
  { table, partition }: Names,
  work: () => Promise<unknown>,
): Promise<boolean> {
  const bounds = async () => {
    const [[text] = []] = await driver.read(
      `SELECT concat(pg_get_expr(c.relpartbound, c.oid), pg_get_partkeydef(c.oid)) FROM pg_class c
      JOIN pg_inherits ON inhrelid = c.oid AND inhparent = to_regclass($1) WHERE c.oid = to_regclass($2)`,
      [table, partition],
    );
    return text;
  };
  const before = await bounds();
  if (before === undefined) return false;
  await driver.send(`ALTER TABLE ${table} DETACH PARTITION ${partition};
    ALTER TABLE ${partition} RENAME TO ${quoteName(newStagingName(''))}`);
  await work();
  const after = await bounds();
  await driver.send('ROLLBACK TO slsb_room');
  return before === after;
}
