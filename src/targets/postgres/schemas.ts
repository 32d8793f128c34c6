import { quoteName } from '../../sql/index.js';
import type { PostgresDriver } from './driver/driver.js';
import { hasCode } from './driver/errors.js';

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
