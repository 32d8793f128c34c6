import { quoteString } from '../../../sql/index.js';
import { kindKeyword } from '../../standard-sql.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { hasCode, LOCK_NOT_AVAILABLE, STILL_DEPENDED_ON } from '../driver/errors.js';
import { kindOf } from '../introspection/catalog.js';
import type { Dependent } from '../introspection/dependents.js';
import { newNameForOldRelation, oldRelationPrefix } from '../own-schemas.js';
import type { Replaced } from './replaced.js';

/**
 * Frees the names of replaced relations. One that a dependent still needs, directly or not, is set
 * aside. The rest are dropped, never with CASCADE, each after those that read it.
 */
export function removalStatements(
  replaced: readonly Replaced[],
  dependents: readonly Dependent[],
  leftOnOld: readonly Dependent[],
  targetSchema: string,
): string[] {
  const byOid = new Map(replaced.map((entry) => [entry.oid, entry]));
  const inputs = new Map<number, number[]>();
  const readers = new Map<number, number>();
  // A table takes its partitions with it, so they go first, and stay if it does.
  const partitions = replaced.flatMap(({ oid, parent }) => (parent && byOid.has(parent) ? { oid, on: parent } : []));
  for (const { oid, on } of [...dependents.filter(({ oid }) => byOid.has(oid)), ...partitions]) {
    inputs.set(oid, [...(inputs.get(oid) ?? []), on]);
    readers.set(on, (readers.get(on) ?? 0) + 1);
  }
  const needed = new Set(leftOnOld.map(({ on }) => on));
  for (const oid of needed) {
    for (const input of inputs.get(oid) ?? []) needed.add(input);
    for (const partition of partitions) if (partition.on === oid) needed.add(partition.oid);
  }
  const order = new Set(replaced.filter(({ oid }) => !readers.has(oid)).map(({ oid }) => oid));
  for (const oid of order) {
    for (const input of inputs.get(oid) ?? []) {
      readers.set(input, (readers.get(input) ?? 0) - 1);
      if (readers.get(input) === 0) order.add(input);
    }
  }
  const ordered = [...order].flatMap((oid) => byOid.get(oid) ?? []);
  const statements = ordered.flatMap((entry) => (needed.has(entry.oid) ? keep(entry) : drop([entry])));
  // What is left are tables whose foreign keys form a cycle, and what those read. Such tables only go together.
  const rest = replaced.filter(({ oid }) => !order.has(oid));
  return [
    ...statements,
    ...rest.filter(({ oid }) => needed.has(oid)).flatMap(keep),
    ...drop(rest.filter(({ oid }) => !needed.has(oid))),
  ];

  function keep({ relation, place }: Replaced): string[] {
    const name = newNameForOldRelation(targetSchema);
    if (place.schema === relation.schema) return [`ALTER TABLE ${qualified(relation)} RENAME TO ${name}`];
    return [`CREATE SCHEMA ${name}`, `ALTER TABLE ${qualified(relation)} SET SCHEMA ${name}`];
  }
}

function drop(entries: readonly Replaced[]): string[] {
  const [first] = entries;
  if (!first) return [];
  const keyword = first.oldKind === 'other' ? 'FOREIGN TABLE' : kindKeyword(first.oldKind);
  return [`DROP ${keyword} ${entries.map(({ relation }) => qualified(relation)).join(', ')}`];
}

/** Drops the kept relations that nothing needs any more. One that is in use is left for a later build. */
export async function dropUnneededOldRelations(driver: PostgresDriver, targetSchema: string): Promise<void> {
  const prefix = quoteString(oldRelationPrefix(targetSchema));
  const droppable = `relkind IN ('r', 'p', 'v', 'm') AND NOT relispartition`;
  let left = await driver.read(`
    SELECT n.nspname, c.relname, c.relkind, true FROM pg_namespace n
    LEFT JOIN LATERAL (SELECT relname, relkind FROM pg_class WHERE relnamespace = n.oid AND ${droppable} LIMIT 1) c ON true
    WHERE starts_with(n.nspname, ${prefix})
    UNION ALL SELECT n.nspname, c.relname, c.relkind, false FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relname >= ${prefix} AND c.relname < (${prefix} || 'g')::name AND ${droppable}`);
  for (let before = Number.POSITIVE_INFINITY; left.length < before; ) {
    before = left.length;
    const kept = [];
    for (const row of left) {
      const [schema, name, kind, isOwnSchema] = row;
      const relation = qualified({ schema: String(schema), name: String(name) });
      const dropRelation = name === null ? '' : `DROP ${kindKeyword(kindOf(kind))} ${relation};`;
      try {
        await driver.send(
          `SET LOCAL lock_timeout = 100; ${dropRelation} ${isOwnSchema ? `DROP SCHEMA ${schema}` : ''}`,
        );
      } catch (thrown) {
        if (!hasCode(thrown, STILL_DEPENDED_ON, LOCK_NOT_AVAILABLE)) throw thrown;
        kept.push(row);
      }
    }
    left = kept;
  }
}
