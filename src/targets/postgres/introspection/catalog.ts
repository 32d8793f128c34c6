import { type Cell, quoteName } from '../../../sql/index.js';
import type { CatalogRelation } from '../../target.js';
import type { PostgresDriver } from '../driver/driver.js';
import { hasCode } from '../driver/errors.js';
import { OWN_SCHEMA } from '../own-schemas.js';

const KINDS: Readonly<Record<string, CatalogRelation['kind']>> = {
  r: 'table',
  p: 'table',
  v: 'view',
  m: 'materialized view',
};

/** From `pg_class.relkind`. */
export function kindOf(relkind: Cell | undefined): CatalogRelation['kind'] {
  return KINDS[String(relkind)] ?? 'other';
}

export async function readRelations(driver: PostgresDriver): Promise<CatalogRelation[]> {
  const rows = await driver.read(`
    SELECT n.nspname, c.relname, c.relkind FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_|^information_schema$|${OWN_SCHEMA}'`);
  return rows.map(([schema, name, kind]) => ({ schema: String(schema), name: String(name), kind: kindOf(kind) }));
}

/** Looks first, because CREATE SCHEMA IF NOT EXISTS needs the privilege even when there is nothing to do. */
export async function ensureSchemas(driver: PostgresDriver, schemas: readonly string[]): Promise<void> {
  const rows = await driver.read('SELECT nspname FROM pg_namespace WHERE nspname = ANY ($1)', [schemas]);
  const present = new Set(rows.flat());
  for (const schema of new Set(schemas)) {
    if (present.has(schema)) continue;
    await driver.read(`CREATE SCHEMA IF NOT EXISTS ${quoteName(schema)}`).catch((thrown: unknown) => {
      const madeMeanwhile = hasCode(thrown, '23505', '42P06');
      if (!madeMeanwhile) throw thrown;
    });
  }
}
