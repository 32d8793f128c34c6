import { quoteString, readQuery, STANDARD_QUOTING } from '../../../sql/index.js';
import type { DuckDBDriver } from '../driver/driver.js';

/**
 * Known without asking the catalog, which is slow: the commonest functions, syntax that looks like a call, the table
 * functions that read only their arguments, and `error`, which the catalog calls volatile only so that it is not folded.
 */
const PURE = new Set(
  `count sum avg min max round abs floor ceil lower upper length trim replace substring substr concat left right
   date_trunc date_part date_diff strftime strptime greatest least row_number rank dense_rank lag lead md5 string_agg
   median stddev quantile_cont any_value arg_max arg_min bool_or bool_and count_if array_agg list first last ntile
   first_value last_value year month day hour datediff epoch make_date split_part concat_ws regexp_replace contains
   regexp_extract regexp_matches starts_with lpad rpad ltrim rtrim sqrt power ln exp sign hash sha256 json_extract
   coalesce nullif ifnull if cast try_cast try extract position overlay columns unpack grouping grouping_id date
   range generate_series unnest repeat repeat_row json_each json_tree error`.split(/\s+/),
);

/** The catalog calls these consistent, but they read the clock or the session. */
const READS_STATE = new Set('current_localtime current_localtimestamp current_setting getvariable'.split(' '));

interface Overload {
  readonly pure: boolean;
  readonly body: string | undefined;
}

export async function findVolatile(driver: DuckDBDriver, names: readonly string[]): Promise<Set<string>> {
  const verdicts = new Map<string, boolean>();
  const overloads = new Map<string, Overload[]>();
  const fetch = async (wanted: readonly string[]) => {
    const { rows } = await driver.query(`
      SELECT lower(function_name), internal AND (stability = 'CONSISTENT' OR function_type IN ('macro', 'window')),
        macro_definition
      FROM duckdb_functions()
      WHERE function_type <> 'pragma' AND NOT (function_name = 'histogram' AND function_type = 'table_macro')
        AND lower(function_name) IN (${wanted.map(quoteString).join(', ')})`);
    for (const name of wanted) overloads.set(name, []);
    for (const [name, pure, body] of rows) {
      overloads.get(String(name))?.push({ pure: pure === true, body: body === null ? undefined : String(body) });
    }
  };
  const isNew = (name: string) => !PURE.has(name) && !READS_STATE.has(name) && !overloads.has(name);
  for (let wanted = names.filter(isNew); wanted.length > 0; ) {
    await fetch(wanted);
    const bodies = wanted.flatMap((name) => overloads.get(name) ?? []).filter(({ pure }) => pure);
    wanted = [
      ...new Set(bodies.flatMap(({ body }) => (body ? readQuery(`SELECT ${body}`, STANDARD_QUOTING).functions : []))),
    ].filter(isNew);
  }

  const isVolatile = (name: string): boolean => {
    if (PURE.has(name)) return false;
    const known = verdicts.get(name);
    if (known !== undefined) return known;
    verdicts.set(name, true);
    const found = overloads.get(name) ?? [];
    const verdict = found.length === 0 || found.some(({ pure, body }) => !pure || (body && bodyIsVolatile(body)));
    verdicts.set(name, verdict);
    return verdict;
  };
  const bodyIsVolatile = (body: string): boolean => {
    const { functions, relations, volatile } = readQuery(`SELECT ${body}`, STANDARD_QUOTING);
    return volatile !== undefined || relations.length > 0 || functions.some(isVolatile);
  };
  return new Set(names.filter(isVolatile));
}
