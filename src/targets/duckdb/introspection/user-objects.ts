import { alwaysQuoted, type Queryable, quoteString } from '../../../sql/index.js';
import type { Definition, UserObject, UserObjects, Uses } from '../../user-objects.js';

/** What DuckDB calls for operators and for syntax, and so what a macro can replace without being named in a call. */
const IMPLIED_CALLS = `+ - * / // % ** ^ || & | << >> ~ ~~ ~~* ->> count_star date_part list_value struct_pack
  array_extract date greatest least nullif ifnull position substring trim row`.split(/\s+/);
const KEYWORD_CALLS = ['~~', '~~*', 'count_star', 'date_part', 'list_value', 'struct_pack', 'array_extract'];

const PLACE = 'database_name, schema_name';
const TYPES = `SELECT 'type', type_name, ${PLACE} FROM duckdb_types() WHERE NOT internal`;
const MACROS = `SELECT DISTINCT 'macro', function_name, ${PLACE} FROM duckdb_functions() WHERE NOT internal`;

/** The catalog does not show the defaults of a macro's parameters, so no macro has a definition that could be checked. */
export const userObjects: UserObjects = {
  async list(database, uses) {
    const query = (await callsNoMacro(database, uses)) ? TYPES : `${TYPES} UNION ALL ${MACROS}`;
    return (await database.query(query)).rows.map((row): UserObject => {
      const [kind = '', stored = '', catalog = '', schema = ''] = row.map(String);
      const name = stored.toLowerCase();
      return {
        id: `${kind} ${[catalog, schema, stored].map(alwaysQuoted).join('.')}`,
        label: kind === 'type' ? `the type ${stored}` : `the macro ${stored}()`,
        name,
        schema: schema.toLowerCase(),
        isVisible: true,
        usedBy: kind === 'type' ? 'word' : macroUse(name),
        mayWrite: false,
      };
    });
  },

  async define(database, objects) {
    const types = objects.filter(({ usedBy }) => usedBy === 'word');
    if (types.length === 0) return new Map();
    const list = types.map(({ id }) => `typeof(NULL::${id.slice('type '.length)})`);
    const [texts = []] = (await database.query(`SELECT ${list.join(', ')}`)).rows;
    return new Map(types.map(({ id }, at): [string, Definition] => [id, { text: String(texts[at]), body: '' }]));
  },
};

function macroUse(name: string): UserObject['usedBy'] {
  if (KEYWORD_CALLS.includes(name)) return 'anything';
  return /[\p{L}\p{N}_]/u.test(name) ? 'call' : 'symbols';
}

/**
 * Listing the functions takes longer than a small build. Planning a DROP, which is never run, tells at once whether a
 * name finds a built-in function, a macro or nothing.
 */
async function callsNoMacro(database: Queryable, { calls, leavesSearchPath }: Uses): Promise<boolean> {
  if (leavesSearchPath) return false;
  const drops = [
    ...[...calls, ...IMPLIED_CALLS].map((name) => `DROP MACRO IF EXISTS ${alwaysQuoted(name)}`),
    ...calls.map((name) => `DROP MACRO TABLE IF EXISTS ${alwaysQuoted(name)}`),
  ].map(quoteString);
  const { rows } = await database.query(`SELECT json_serialize_plan(unnest([${drops.join(', ')}]))`);
  return rows.every(([plan]) => /Cannot drop internal catalog entry|"catalog":""/.test(String(plan)));
}
