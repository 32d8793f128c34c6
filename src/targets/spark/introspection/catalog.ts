import { quoteName, unquote, words } from '../../../sql/index.js';
import { digest } from '../../generated-name.js';
import type { CatalogRelation } from '../../relations.js';
import type { SparkDialect } from '../dialect.js';
import type { SparkDriver } from '../driver/driver.js';
import { unlessMissing } from '../driver/errors.js';
import type { Layout, Properties } from '../sql/definition.js';

/** Built-in functions that read the clock, chance, the session or the cluster, or run any code. */
const VOLATILE = words(`
   rand randn random randstr uniform uuid shuffle now curdate current_date current_time current_timestamp localtimestamp
   unix_timestamp current_timezone current_user session_user user current_catalog current_database current_schema
   version monotonically_increasing_id spark_partition_id input_file_name input_file_block_start
   input_file_block_length java_method reflect try_reflect aes_encrypt`);
/** Syntax that looks like a call, and so is not among the functions. */
const SYNTAX = words('cube rollup try_cast timestampadd timestampdiff dateadd datediff');
/** Reported as properties, and not to be set as such. */
const DERIVED = new Set(['current-snapshot-id', 'format', 'sort-order', 'identifier-fields']);

/** Spark lists one schema at a time, and its tables apart from its views. */
export async function readRelations(
  driver: SparkDriver,
  dialect: SparkDialect,
  catalog: string,
): Promise<CatalogRelation[]> {
  const relations: CatalogRelation[] = [];
  for (const [listed] of await driver.rows(`SHOW NAMESPACES IN ${quoteName(catalog)}`)) {
    const schema = String(listed).startsWith('`') ? unquote(String(listed)) : String(listed);
    const views = new Set(await namesIn(driver, 'VIEWS', dialect.schemaName(schema)));
    for (const name of new Set([...views, ...(await namesIn(driver, 'TABLES', dialect.schemaName(schema)))])) {
      relations.push({ schema, name, kind: views.has(name) ? 'view' : 'table' });
    }
  }
  return relations;
}

export async function namesIn(driver: SparkDriver, kind: 'TABLES' | 'VIEWS', schema: string): Promise<string[]> {
  const rows = (await driver.rows(`SHOW ${kind} IN ${schema}`).catch(unlessMissing)) ?? [];
  return rows.flatMap(([, name, isTemporary]) => (isTemporary ? [] : String(name)));
}

/** A table's definition holds its current snapshot, so every write to it shows. */
export async function readStamp(driver: SparkDriver, name: string): Promise<string> {
  return digest((await shownDefinition(driver, name)) ?? null);
}

async function shownDefinition(driver: SparkDriver, name: string): Promise<string | undefined> {
  const rows = await driver.rows(`SHOW CREATE TABLE ${name}`).catch(unlessMissing);
  return rows && String(rows[0]?.[0]);
}

export async function readProperties(driver: SparkDriver, name: string): Promise<Properties | undefined> {
  const rows = await driver.rows(`SHOW TBLPROPERTIES ${name}`).catch(unlessMissing);
  return rows && Object.fromEntries(rows.map(([key, value]) => [String(key), String(value)]));
}

/** What a copy of the table needs to be stored in the same way. */
export async function readLayout(driver: SparkDriver, table: string): Promise<Layout> {
  const [, partitioning] =
    /\nUSING iceberg\nPARTITIONED BY \((.*)\)\n/.exec((await shownDefinition(driver, table)) ?? '') ?? [];
  const properties = Object.entries((await readProperties(driver, table)) ?? {}).filter(
    ([key, value]) => !DERIVED.has(key) && !value.endsWith('(redacted)'),
  );
  return { partitioning, properties: Object.fromEntries(properties) };
}

export async function findVolatile(driver: SparkDriver, names: readonly string[]): Promise<Set<string>> {
  const wanted = names.filter((name) => !SYNTAX.has(name));
  if (wanted.length === 0) return new Set();
  const builtIn = new Set((await driver.rows('SHOW SYSTEM FUNCTIONS')).map(([name]) => name));
  return new Set(wanted.filter((name) => VOLATILE.has(name) || !builtIn.has(name)));
}

/** Of two builds that create a schema at once, one is refused, and finds it there on a second try. */
export async function ensureSchema(driver: SparkDriver, schema: string): Promise<void> {
  const create = () => driver.query(`CREATE NAMESPACE IF NOT EXISTS ${schema}`);
  await create().catch(create);
}
