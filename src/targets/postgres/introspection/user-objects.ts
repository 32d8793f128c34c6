import { STANDARD_QUOTING, Tokens } from '../../../sql/index.js';
import type { Definition, UserObject, UserObjects } from '../../user-objects.js';

/** Objects with a lower oid came with the database. */
const USERS = '>= 16384';
const ownedBy = (kind: string, catalog: string, alias: string) => `EXISTS (SELECT FROM pg_depend d
  WHERE d.classid = '${catalog}'::regclass AND d.objid = ${alias}.oid AND d.deptype IN (${kind}))`;
/** Neither part of an extension, which is taken at its word, nor made along with a type or a table. */
const isOwn = (catalog: string, alias: string) =>
  `${alias}.oid ${USERS} AND NOT ${ownedBy("'e', 'i'", catalog, alias)}`;
const IS_COMPILED = "p.prolang IN (SELECT oid FROM pg_language WHERE lanname IN ('c', 'internal'))";

const LIST = `
  SELECT kind, o.oid::text, name, coalesce(n.nspname, ''), n.oid IS NULL OR n.nspname = ANY (current_schemas(true)), use, writes
  FROM (
    SELECT 'function', p.oid, proname::text, pronamespace,
      -- A function of one row can be written as a column of that row.
      CASE WHEN pronargs = 1 AND (SELECT typtype FROM pg_type WHERE oid = proargtypes[0]) IN ('c', 'p')
        THEN 'word' ELSE 'call' END,
      provolatile = 'v'
    FROM pg_proc p WHERE p.oid ${USERS} AND prokind <> 'p'
      AND (provolatile = 'v' AND NOT ${IS_COMPILED} OR ${isOwn('pg_proc', 'p')})
    UNION ALL
    SELECT 'type', t.oid, typname::text, typnamespace, 'word', false FROM pg_type t WHERE ${isOwn('pg_type', 't')}
    UNION ALL
    SELECT 'operator', o.oid, oprname::text, oprnamespace, 'symbols', false FROM pg_operator o
    WHERE ${isOwn('pg_operator', 'o')}
    UNION ALL
    SELECT 'cast', c.oid, format_type(castsource, NULL) || ' to ' || format_type(casttarget, NULL), 0, 'anything', false
    FROM pg_cast c WHERE ${isOwn('pg_cast', 'c')} AND NOT castsource ${USERS} AND NOT casttarget ${USERS}
    UNION ALL
    SELECT 'collation', c.oid, collname::text, collnamespace, 'word', false FROM pg_collation c
    WHERE ${isOwn('pg_collation', 'c')}
    UNION ALL
    SELECT 'text search configuration', c.oid, cfgname::text, cfgnamespace, 'word', false FROM pg_ts_config c
    WHERE ${isOwn('pg_ts_config', 'c')}
    UNION ALL
    SELECT 'row security of', oid, relname::text, relnamespace, 'read', false FROM pg_class
    WHERE CASE WHEN relrowsecurity THEN row_security_active(oid) END
    UNION ALL
    SELECT 'row type of', oid, relname::text, relnamespace, 'cast', false FROM pg_class
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND lower(relname) IN (SELECT json_array_elements_text($1::json))
    UNION ALL
    SELECT CASE relkind WHEN 'v' THEN 'view' ELSE 'triggers or rules of' END, c.oid, relname::text, relnamespace, 'write', true
    FROM pg_class c WHERE lower(relname) IN (SELECT json_array_elements_text($2::json))
      AND (relhasrules OR EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal))
  ) o (kind, oid, name, namespace, use, writes) LEFT JOIN pg_namespace n ON n.oid = namespace`;

const WANTED = 'IN (SELECT json_array_elements_text($1::json)::oid)';
const callOf = (oid: string) => `CASE WHEN ${oid} <> 0 THEN ${oid}::oid::regproc::text || '()' END`;
/** Gives kind, oid, text, statements and expressions. Statements that only the text holds are `{}`. */
const DEFINE = `
  SELECT 'function', p.oid::text, pg_get_functiondef(p.oid),
    CASE WHEN ${IS_COMPILED} THEN '' WHEN lanname = 'sql' AND prosqlbody IS NULL THEN prosrc WHEN lanname = 'sql' THEN '{}' END,
    pg_get_expr(proargdefaults, 0)
  FROM pg_proc p JOIN pg_language l ON l.oid = prolang WHERE p.oid ${WANTED} AND provolatile = 'i' AND prokind = 'f'
  UNION ALL
  SELECT 'type', t.oid::text,
    concat_ws(' ', typtype, typnotnull, format_type(nullif(typbasetype, 0), typtypmod), nullif(typcollation, 0)::regcollation,
      (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid),
      (SELECT string_agg(quote_ident(attname) || ' ' || format_type(atttypid, atttypmod), ', ' ORDER BY attnum)
        FROM pg_attribute WHERE attrelid = typrelid AND attnum > 0 AND NOT attisdropped),
      (SELECT format_type(rngsubtype, NULL) FROM pg_range WHERE rngtypid = t.oid)),
    '',
    concat_ws(', ', typdefault,
      (SELECT string_agg(pg_get_expr(conbin, 0), ', ' ORDER BY conname) FROM pg_constraint WHERE contypid = t.oid),
      (SELECT string_agg(call, ', ' ORDER BY call) FROM (
        SELECT ${callOf('castfunc')} FROM pg_cast WHERE t.oid IN (castsource, casttarget) AND castfunc ${USERS}) c (call)))
  FROM pg_type t WHERE t.oid ${WANTED} AND typtype IN ('e', 'd', 'c', 'r')
  UNION ALL
  SELECT 'operator', oid::text, concat_ws(' ', oprleft::regtype, oprright::regtype), '', ${callOf('oprcode')}
  FROM pg_operator WHERE oid ${WANTED}
  UNION ALL
  SELECT 'cast', oid::text, concat(castcontext, castmethod), '', ${callOf('castfunc')} FROM pg_cast WHERE oid ${WANTED}
  UNION ALL
  SELECT 'collation', oid::text, (to_jsonb(c) - '{oid,collnamespace,collowner}'::text[])::text, '', NULL
  FROM pg_collation c WHERE oid ${WANTED}`;

const USES: readonly UserObject['usedBy'][] = ['call', 'word', 'symbols', 'cast', 'read', 'write'];

export const userObjects: UserObjects = {
  async list(database, { casts, writes }) {
    const { rows } = await database.query(LIST, [JSON.stringify(casts), JSON.stringify(writes)]);
    return rows.map(([kind, oid, name, schema, isVisible, use, mayWrite]) => ({
      id: `${kind} ${oid}`,
      label: `the ${kind} ${name}${kind === 'function' ? '()' : ''}`,
      name: String(name).toLowerCase(),
      schema: String(schema).toLowerCase(),
      isVisible: isVisible === true,
      usedBy: USES.find((known) => known === use) ?? 'anything',
      mayWrite: mayWrite === true,
    }));
  },

  /** IMMUTABLE is only a promise, so a function counts as readable only if it is also written in SQL, or compiled. */
  async define(database, objects) {
    const oids = objects.map(({ id }) => id.slice(id.lastIndexOf(' ') + 1));
    const { rows } = await database.query(DEFINE, [JSON.stringify(oids)]);
    return new Map(
      rows.map(([kind, oid, text, source, expressions]): [string, Definition] => {
        const statements = source === '{}' ? standardBody(String(text)) : source;
        const body = typeof statements === 'string' ? `${statements}\n; SELECT ${expressions ?? ''}` : undefined;
        return [`${kind} ${oid}`, { text: `${text}\n${expressions ?? ''}`, body }];
      }),
    );
  },
};

/** From a CREATE FUNCTION that ends in `RETURN …` or `BEGIN ATOMIC … END`. */
function standardBody(definition: string): string | undefined {
  const tokens = new Tokens(definition, STANDARD_QUOTING);
  const at = tokens.find(tokens.all, (index) => ['return', 'atomic'].includes(tokens.keyword(index)));
  if (at === tokens.length) return undefined;
  return (tokens.key(at) === 'return' ? 'SELECT' : '') + definition.slice(tokens.end(at));
}
