/** The words of a list that is separated by spaces and line breaks. */
export function words(list: string): ReadonlySet<string> {
  return new Set(list.split('\n').flatMap((line) => line.split(' ').filter((word) => word !== '')));
}

/** Words that are syntax wherever an expression could stand, so never an unquoted column. */
export const SYNTAX = words(`
  all and any array as asc asymmetric between both by case cast check collate constraint create cross default desc
  distinct do else end except exists false fetch for foreign from group having ilike in inner intersect into is isnull
  join lateral leading like limit natural not notnull null offset on only or order outer placing primary qualify
  references returning select similar some symmetric table then to trailing true union unique using variadic when where
  window with`);

/** Values that are written without parentheses and depend on the time or the session. */
export const SESSION_VALUES = words(`
  current_catalog current_date current_path current_role current_schema current_time current_timestamp current_user
  localtime localtimestamp session_user system_user user`);

/** Words that a database may refuse as an unquoted name. A change here changes compiled SQL, and so fingerprints. */
export const RESERVED: ReadonlySet<string> = new Set([
  ...SYNTAX,
  ...SESSION_VALUES,
  ...words(`
    alter analyse analyze anti asof at authorization auto binary collation column columns concurrently cube deallocate
    deferrable delete describe drop escape execute extract freeze full generated glob grant grouping initially insert
    json_array json_exists json_object json_query json_table json_value lambda left listagg map normalize overlaps
    pivot pivot_longer pivot_wider positional prepare recursive right rollup semi show skip struct summarize
    tablesample trim try_cast uescape unnest unpack unpivot values verbose`),
]);

/** Words that start a query. */
export const QUERY_STARTS = words('select from with values table pivot unpivot pivot_wider pivot_longer');

export const SET_OPERATORS = words('union intersect except');

const LONG_TYPES = new Set(['double precision', 'time zone', 'character varying', 'char varying', 'bit varying']);

/** Whether two words are the end of a type's name, so that the second is no column or alias. */
export function endsLongType(first: string, second: string): boolean {
  return LONG_TYPES.has(`${first} ${second}`);
}
