import { error } from '../../../diagnostics/index.js';
import { quoteString, type Relation } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import { digest } from '../../generated-name.js';
import type { RelationSpec } from '../../relations.js';
import { createStatement, qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { hasCode } from '../driver/errors.js';
import { cutToBytes, newStagingName } from '../own-schemas.js';
import { shown } from '../publishing/replaced.js';
import type { Staging } from '../publishing/staging.js';
import type { Partitioning } from './partitioning.js';

export const OVERLAPS = '42P17';
const HASH_PARTITIONS = 8;
const LABELS = { hour: 'YYYYMMDD_HH24', day: 'YYYYMMDD', month: 'YYYYMM', year: 'YYYY' };

interface Partition {
  readonly relation: Relation;
  readonly parent: Relation;
  /** All that follows `PARTITION OF parent`. */
  readonly clauses: string;
  readonly unlogged: boolean;
}

/** The name of a partition that slsb makes. Its ending tells it from those of other people. */
export function ownPartition(table: Relation, label: string): Relation {
  return { schema: table.schema, name: `${cutToBytes(table.name, 34)}_${label}${endingFor(table)}` };
}

export function isOwnPartition(partition: Relation, table: Relation): boolean {
  return partition.name.endsWith(endingFor(table));
}

function endingFor({ name }: Relation): string {
  return `_${digest(['partition', name], 8)}`;
}

/**
 * Makes a partitioned table at `place` from a query, with the partitions of the table that it replaces, and gives its row
 * count. The partitions are staged too, if `staging` is given.
 */
export async function createPartitioned(
  driver: PostgresDriver,
  spec: RelationSpec,
  { method, key, period, count = HASH_PARTITIONS }: Partitioning,
  place: Relation,
  staging: Staging | undefined,
): Promise<number | undefined> {
  const { relation } = spec;
  // CREATE TABLE AS cannot partition, and the rows tell which periods there are.
  const interim = { schema: place.schema, name: newStagingName(relation.name) };
  const rows = qualified(interim);
  await driver.send(createStatement({ ...spec, config: { unlogged: true } }, interim));
  await driver.send(`CREATE TABLE ${qualified(place)} (LIKE ${rows}) PARTITION BY ${method} (${key})`);

  const places = new Map([[qualified(relation), place]]);
  const add = async (partition: Partition, mayOverlap = false) => {
    const { place: at, statements } = staging?.prepare(partition.relation) ?? {
      place: partition.relation,
      statements: [],
    };
    const parent = qualified(places.get(qualified(partition.parent)) ?? place);
    const create = `CREATE ${partition.unlogged ? 'UNLOGGED ' : ''}TABLE ${qualified(at)} PARTITION OF ${parent} ${partition.clauses}`;
    try {
      await driver.send([...statements, 'SAVEPOINT slsb_partition', create, 'RELEASE slsb_partition'].join(';'));
    } catch (thrown) {
      if (!mayOverlap || !hasCode(thrown, OVERLAPS)) throw thrown;
      await driver.send('ROLLBACK TO slsb_partition; RELEASE slsb_partition');
      return;
    }
    places.set(qualified(partition.relation), at);
    staging?.add({ relation: partition.relation, place: at, kind: 'table', root: relation });
  };
  const addOwn = async (label: string, clauses: string) => {
    const own = ownPartition(relation, label);
    const unlogged = spec.config?.unlogged === true;
    if (!places.has(qualified(own))) await add({ relation: own, parent: relation, clauses, unlogged }, true);
  };

  const isKept = (partition: Relation) =>
    !isOwnPartition(partition, relation) || (period !== undefined && partition.name.includes(`_${period}_`));
  const kept = staging ? await readPartitions(driver, relation, place, isKept) : [];
  for (const partition of kept) await add(partition);
  if (period) {
    const periods = await driver.read(`
      SELECT to_char(start, '${LABELS[period]}'), start::text, (start + interval '1 ${period}')::text
      FROM (SELECT DISTINCT date_trunc('${period}', ${key}) AS start FROM ${rows}) periods WHERE isfinite(start) ORDER BY start`);
    for (const [label, from, to] of periods.map((row) => row.map(String))) {
      await addOwn(`${period}_${label}`, `FOR VALUES FROM (${quoteString(from ?? '')}) TO (${quoteString(to ?? '')})`);
    }
  }
  if (method !== 'hash') await addOwn('default', 'DEFAULT');
  for (let remainder = 0; method === 'hash' && kept.length === 0 && remainder < count; remainder++) {
    await addOwn(`hash_${remainder}`, `FOR VALUES WITH (MODULUS ${count}, REMAINDER ${remainder})`);
  }
  const [filled] = await driver.send(`INSERT INTO ${qualified(place)} SELECT * FROM ${rows}; DROP TABLE ${rows}`);
  return filled?.rowCount ?? undefined;
}

/** The old table's partitions, each after its parent. Refuses where someone's partition cannot be made again. */
async function readPartitions(
  driver: PostgresDriver,
  table: Relation,
  place: Relation,
  isKept: (partition: Relation) => boolean,
): Promise<Partition[]> {
  const rows = await driver.read(
    `SELECT n.nspname, c.relname, pn.nspname, p.relname, c.relpersistence = 'u' AND c.relkind = 'r', c.relkind = 'f',
      pg_get_partkeydef(to_regclass($1)) = pg_get_partkeydef(to_regclass($2)),
      concat_ws(' ', pg_get_expr(c.relpartbound, c.oid), 'PARTITION BY ' || pg_get_partkeydef(c.oid),
        'WITH (' || array_to_string(c.reloptions, ', ') || ')',
        (SELECT 'TABLESPACE ' || quote_ident(spcname) FROM pg_tablespace WHERE oid = c.reltablespace))
    FROM pg_partition_tree(to_regclass($1)) t JOIN pg_class c ON c.oid = t.relid JOIN pg_namespace n ON n.oid = c.relnamespace
    JOIN pg_class p ON p.oid = t.parentrelid JOIN pg_namespace pn ON pn.oid = p.relnamespace
    WHERE t.level > 0 ORDER BY t.level, c.oid`,
    [qualified(table), qualified(place)],
  );
  return rows.flatMap(([schema, name, parentSchema, parentName, unlogged, isForeign, sameKey, clauses]) => {
    const relation = { schema: String(schema), name: String(name) };
    if (!isKept(relation) || (!sameKey && isOwnPartition(relation, table))) return [];
    if (isForeign || !sameKey) {
      const cause = isForeign ? 'it is a foreign table' : 'partition_by has another key now';
      const hint = 'the old version stays; drop or detach the partition first';
      throw new DatabaseError(
        error(`the new ${shown(table)} cannot keep its partition ${shown(relation)}: ${cause}`, { hint }),
      );
    }
    const parent = { schema: String(parentSchema), name: String(parentName) };
    return { relation, parent, clauses: String(clauses), unlogged: unlogged === true };
  });
}
