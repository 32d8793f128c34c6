import { quoteName } from '../../../sql/index.js';
import type { PostgresDriver } from '../driver/driver.js';
import type { SearchPath } from './search-path.js';

const SETTINGS = `
  SELECT format('SET ROLE %s', CASE current_setting('role') WHEN 'none' THEN 'NONE' ELSE quote_ident(current_setting('role')) END)
  UNION ALL
  SELECT format('SET %s TO %L', name, setting) FROM pg_settings
  WHERE context IN ('user', 'superuser') AND name <> 'search_path' AND NOT starts_with(name, 'transaction_')`;

/** For each of a connection's settings, the statement that gives it the value that it has now. */
export async function settingStatements(driver: PostgresDriver, searchPath: SearchPath): Promise<string[]> {
  const path = (await searchPath.read()).map(quoteName).join(', ') || "''";
  return [...(await driver.read(SETTINGS)).map(String), `SET search_path TO ${path}`];
}
