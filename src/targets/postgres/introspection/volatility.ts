import type { PostgresDriver } from '../driver/driver.js';

/** Syntax that looks like a call, and so is not in the catalog. */
const SYNTAX = new Set(
  `coalesce nullif greatest least cast trim row array grouping rollup cube treat normalize xmlelement xmlforest
   xmlattributes xmlconcat xmlparse xmlpi xmlroot xmlserialize xmltable json json_array json_arrayagg json_objectagg
   json_exists json_query json_value json_table json_scalar json_serialize`.split(/\s+/),
);

/**
 * Built-in functions that are STABLE only because they follow settings, such as the time zone or the locale.
 * `age` reads the clock only when it has one argument, which `readQuery` reports. `set_config` counts as a SET.
 */
const FOLLOWS_SETTINGS = new RegExp(
  `^(${`to_(char|date|timestamp|number|jsonb?|tsvector) \\w*to_tsquery ts_headline concat(_ws)? format length
    date(_trunc|_part|_add|_subtract)? extract time(tz|stamp|stamptz|zone)? make_timestamptz overlaps generate_series
    array_to_(string|json) row_to_json jsonb?_\\w+ quote_(literal|nullable) convert(_from|_to)? money numeric text
    pg_typeof pg_column_size xml age`
    .split(/\s+/)
    .join('|')})$`,
);

export async function findVolatile(driver: PostgresDriver, names: readonly string[]): Promise<Set<string>> {
  const wanted = names.filter((name) => !SYNTAX.has(name));
  if (wanted.length === 0) return new Set();
  // A user's function may be stored in mixed case; those are few enough to scan.
  const overloads = await driver.read(
    `SELECT lower(proname), provolatile, pronamespace = 'pg_catalog'::regnamespace FROM pg_proc
    WHERE proname = ANY ($1::name[]) OR (oid >= 16384 AND lower(proname) = ANY ($1::name[]))`,
    [wanted],
  );
  const known = new Set(overloads.map(([name]) => name));
  const volatile = new Set(wanted.filter((name) => !known.has(name)));
  for (const [name, volatility, builtIn] of overloads) {
    const follows = (volatility === 's' && FOLLOWS_SETTINGS.test(String(name))) || name === 'set_config';
    if (volatility !== 'i' && !(builtIn && follows)) volatile.add(String(name));
  }
  return volatile;
}
