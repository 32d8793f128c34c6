import { createHash, randomUUID } from 'node:crypto';
import { fail, MappedText } from '../../diagnostics/index.js';
import { nodeId } from '../../project/index.js';
import { TypedTable } from '../../render/context/typed-table.js';
import {
  configSoFar,
  execute,
  type Members,
  methodsOf,
  optionalText,
  ResultTable,
  type Scope,
} from '../../render/index.js';
import {
  anyNumber,
  type Call,
  callValue,
  Dict,
  expectInteger,
  fromJs,
  getAttribute,
  getItem,
  HostObject,
  hostFunction,
  listOf,
  str,
  truthy,
  typeName,
  type Value,
} from '../../render/template/index.js';
import { codeTokens, quoteString } from '../../sql/index.js';
import { ColumnValue } from './column-value.js';

const ROWS_A_STATEMENT = 1000;
/** For rows that a query gave, by the type of their values. */
const SQL_TYPES = new Map(
  Object.entries({
    str: 'text',
    bool: 'boolean',
    float: 'float8',
    Decimal: 'float8',
    date: 'date',
    datetime: 'timestamp',
  }),
);

const method = methodsOf<Scope>();
const always = (answer: Value) => method(['*args', '**options'], () => answer);

/** The members of `adapter` that only materializations and their macros use. */
export const BUILDING_MEMBERS: Members<Scope> = {
  expand_target_column_types: method(['from_relation', 'to_relation'], async (scope, [from, to], call) => {
    const wider = await columnsIn(scope, from, call);
    for (const column of await columnsIn(scope, to, call)) {
      const other = wider.find(({ facts }) => facts.name === column.facts.name);
      // Text without a size holds anything, though dbt counts it as 256 characters.
      if (column.facts.size === undefined || !other?.isString || (other.facts.size ?? Infinity) <= column.facts.size)
        continue;
      await callNamed(scope, 'alter_column_type', [to, column.facts.name, other.dataType], call);
    }
    return '';
  }),
  valid_incremental_strategies: method([], () => ['append', 'delete+insert', 'merge', 'microbatch']),
  get_incremental_strategy_macro: method(['model_context', 'strategy'], (scope, [, strategy]) => {
    const name = `get_incremental_${(optionalText(strategy) ?? 'default').replaceAll('+', '_')}_sql`;
    return (
      scope.lookUp(name) ??
      fail(`unknown incremental strategy "${str(strategy)}"`, { hint: `define the macro ${name}` })
    );
  }),

  get_hard_deletes_behavior: method(['config'], (scope) => {
    const config = configSoFar(scope);
    return fromJs(config.hard_deletes ?? (config.invalidate_hard_deletes ? 'invalidate' : 'ignore'));
  }),
  valid_snapshot_target: method(['relation', 'column_names?'], (scope, [relation, names], call) =>
    checkHistory(scope, relation, names, [], call),
  ),
  assert_valid_snapshot_target_given_strategy: method(
    ['relation', 'column_names', 'strategy'],
    (scope, [relation, names, strategy], call) =>
      checkHistory(
        scope,
        relation,
        names,
        getItem(strategy, 'hard_deletes') === 'new_record' ? ['dbt_is_deleted'] : [],
        call,
      ),
  ),

  parse_index: method(['raw_index'], (_, [index]) => {
    const columns = getItem(index, 'columns') ?? fail('an index needs columns');
    // The old table may still be there, with the index that an earlier build made.
    const render = hostFunction('render', ['relation'], () => createHash('md5').update(randomUUID()).digest('hex'));
    const [unique = false, type = null] = ['unique', 'type'].map((key) => getItem(index, key));
    return new HostObject('Index', {
      columns: typeof columns === 'string' ? [columns] : columns,
      unique,
      type,
      render,
    });
  }),
  standardize_grants_dict: method(['grants_table'], (_, [table]) => {
    const rows = listOf(table).map((row) => ['privilege_type', 'grantee'].map((key) => getItem(row, key) ?? null));
    const roles = (wanted: Value) => rows.flatMap(([privilege, role = null]) => (privilege === wanted ? [role] : []));
    return new Dict(rows.map(([privilege = null]) => [privilege, roles(privilege)]));
  }),

  convert_type: method(['agate_table', 'col_idx'], (_, [given, index]) => {
    const [table, at] = [tableFrom(given), expectInteger(index)];
    const sample = table.cells.find((row) => row[at] !== null)?.[at] ?? null;
    return (table instanceof TypedTable ? table.types[at] : SQL_TYPES.get(typeName(sample))) ?? 'integer';
  }),
  convert_datetimes_to_strs: method(['table'], (_, [table]) => table),
  get_seed_file_path: method(['model'], ({ subject, environment: { progress, project } }) => {
    const node = progress.nodes.get(nodeId(project, subject.package, subject.name));
    return (node?.kind === 'seed' && node.seed?.absolutePath) || fail(`"${subject.name}" is not a seed`);
  }),
  get_binding_char: always('?'),
  /** slsb's own, since a template's loops are too slow for a large seed. */
  insert_rows: method(['insert', 'table'], async (scope, [insert, table], call) => {
    const { cells } = tableFrom(table);
    for (let start = 0; start < cells.length; start += ROWS_A_STATEMENT) {
      const rows = cells.slice(start, start + ROWS_A_STATEMENT).map((row) => `(${row.map(textLiteral).join(', ')})`);
      await execute(scope, `${str(insert)} VALUES ${rows.join(', ')}`, call);
    }
    return '';
  }),

  warn_once: method(['msg'], (scope, [message]) => {
    const { logged } = scope.environment.progress;
    return logged.size < logged.add(str(message)).size ? scope.log(`warning: ${str(message)}`) : '';
  }),
  date_function: always('now()'),
  is_motherduck: always(false),
  is_ducklake: always(false),
  use_ducklake_table_workarounds: always(false),
  uses_remote_temp_schema: always(false),
  batch_id_for_model: always(''),
  ensure_transaction: always(''),
  disable_transactions: always(false),
  use_database: always(true),
  catalog_supports_rename: always(true),
  catalog_supports_transactions: always(true),
  clear_transaction: always(''),
};

/** The statement with these values in the place of its `?` or `%s`. */
export function withBindings(sql: string, bindings: readonly Value[], { environment }: Scope): string {
  const places = codeTokens(sql, environment.naming.quoting).flatMap(({ kind, start, end }) => {
    if (kind === 'string' || kind === 'quoted') return [];
    if (sql[end - 1] === '?') return { start: end - 1, end };
    return sql.startsWith('%s', end - 1) ? { start: Math.max(start, end - 1), end: end + 1 } : [];
  });
  if (places.length !== bindings.length)
    fail(`this statement has ${places.length} places for ${bindings.length} values`);
  const literal = (value: Value) => (anyNumber(value) === undefined ? textLiteral(value) : `(${str(value)})`);
  return MappedText.from(sql).edit(places.map((place, at) => ({ ...place, text: literal(bindings[at] ?? null) }))).text;
}

function textLiteral(value: Value): string {
  return value === null ? 'NULL' : quoteString(typeof value === 'boolean' ? String(value) : str(value));
}

function tableFrom(value: Value): ResultTable {
  return value instanceof ResultTable ? value : fail(`this needs a table, not ${typeName(value)}`);
}

function callNamed(scope: Scope, name: string, args: readonly Value[], call: Call) {
  return callValue(scope.lookUp(name) ?? null, args, undefined, call);
}

async function columnsIn(scope: Scope, relation: Value, call: Call): Promise<ColumnValue[]> {
  const list = getAttribute(scope.builtIn('adapter') ?? null, 'get_columns_in_relation') ?? null;
  return listOf(await callValue(list, [relation], undefined, call)).filter((column) => column instanceof ColumnValue);
}

async function checkHistory(scope: Scope, relation: Value, names: Value | undefined, more: string[], call: Call) {
  const present = (await columnsIn(scope, relation, call)).map(({ facts }) => facts.name.toLowerCase());
  const missing = ['dbt_scd_id', 'dbt_valid_from', 'dbt_valid_to', ...more]
    .map((name) => (names && truthy(names) && optionalText(getItem(names, name))) || name)
    .filter((name) => !present.includes(name.toLowerCase()));
  return missing.length === 0 ? '' : fail(`${str(relation)} is not a snapshot: it has no column ${missing.join(', ')}`);
}
