import { fail } from '../../diagnostics/index.js';
import { quoteName, quoteString } from '../../sql/index.js';
import type { DuckDBDriver } from './driver/driver.js';
import type { DuckDBSettings } from './settings.js';

/**
 * Notes the database-wide settings, and gives a function that puts them back. Both use a new connection, where no
 * setting of a session hides them.
 */
export async function keepSettings(
  connect: () => Promise<DuckDBDriver>,
  { settings }: DuckDBSettings,
): Promise<() => Promise<void>> {
  const apart = async <T>(work: (driver: DuckDBDriver) => Promise<T>) => {
    const driver = await connect();
    return work(driver).finally(() => driver.close());
  };
  const configured = new Map(settings.map(([name, value]) => [name.toLowerCase(), value]));
  const before = await apart(readSettings);
  return () =>
    apart(async (driver) => {
      let now = await readSettings(driver);
      for (const [name, value] of before) {
        const setTo = (text: string | undefined) =>
          text === undefined ? [] : `SET GLOBAL ${quoteName(name)} = ${quoteString(text)}`;
        // The value that DuckDB shows may be rounded, so it is the last thing to try.
        const ways = [setTo(configured.get(name.toLowerCase())), `RESET GLOBAL ${quoteName(name)}`, setTo(value)];
        for (const statement of ways.flat()) {
          if (now.get(name) === value) break;
          await driver.execute(statement).catch(() => {});
          now = await readSettings(driver);
        }
      }
      const [stuck] = [...before].find(([name, value]) => now.get(name) !== value) ?? [];
      if (stuck === undefined) return;
      const hint = "set it for the whole build, in on-run-start or in the target's settings";
      fail(`a hook or script changed the setting ${stuck}, and DuckDB cannot change it back`, { hint }, 'failed');
    });
}

/** For each of a connection's settings, the statement that gives it its value. `schema` follows the search path. */
export async function settingStatements(driver: DuckDBDriver): Promise<string[]> {
  return [...(await readSettings(driver))].flatMap(([name, value]) =>
    value === undefined || name === 'schema' ? [] : `SET SESSION ${quoteName(name)} = ${quoteString(value)}`,
  );
}

async function readSettings(driver: DuckDBDriver): Promise<Map<string, string | undefined>> {
  const { rows } = await driver.queryAsWritten('SELECT name, value FROM duckdb_settings()');
  return new Map(rows.map(([name, value]) => [String(name), value === null ? undefined : String(value)]));
}
