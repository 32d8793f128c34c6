import { quoteName, quoteString } from '../../sql/index.js';
import type { PostgresDriver } from './driver/driver.js';
import { hasCode } from './driver/errors.js';

/** The comment on a schema that slsb made, as SQL. Who may use such a schema is for slsb's `grants` to say. */
export const MADE_BY_SLSB = quoteString('Made by slsb');

/** Looks first, because CREATE SCHEMA IF NOT EXISTS needs the privilege even when there is nothing to do. */
export async function ensureSchemas(driver: PostgresDriver, schemas: readonly string[]): Promise<void> {
  const rows = await driver.read('SELECT nspname FROM pg_namespace WHERE nspname = ANY ($1)', [schemas]);
  const present = new Set(rows.flat());
  for (const schema of new Set(schemas)) {
    if (present.has(schema)) continue;
    const name = quoteName(schema);
    await driver
      .read(`CREATE SCHEMA ${name}; COMMENT ON SCHEMA ${name} IS ${MADE_BY_SLSB}`)
      .catch((thrown: unknown) => {
        const madeMeanwhile = hasCode(thrown, '23505', '42P06');
        if (!madeMeanwhile) throw thrown;
      });
  }
}

export async function mayCreateSchemas(driver: PostgresDriver): Promise<boolean> {
  const [[may] = []] = await driver.read("SELECT has_database_privilege(current_database(), 'CREATE')");
  return may === true;
}
