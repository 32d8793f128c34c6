import { type Relation, words } from '../../../sql/index.js';
import type { Binding } from '../../contents.js';
import { digest } from '../../generated-name.js';

/** An operator or an expression, as `json_serialize_plan` gives it. */
type Json = { readonly [key: string]: unknown };

/** Something that the plan computes: an id that stands for how, and what it is computed from. */
interface Value {
  readonly id: string;
  readonly from: readonly Value[];
  /** Of a stored table: one column, the order or the ids of its rows, or only that they are there. */
  readonly stored?: {
    readonly relation: Relation;
    readonly column?: string;
    readonly isOrder?: boolean;
    readonly isRowId?: boolean;
  };
}

/** What an operator gives. */
interface Output {
  /** Decides which rows there are. */
  readonly rows: Value;
  /** Decides their order. */
  readonly order: Value;
  /** Missing if the operator is not known here. Then `rows` depends on all that it was given, and stands for each column. */
  readonly columns?: readonly Value[];
}

/** Keys that say only where something was written, or what it is called on the way. */
const INCIDENTAL = words(`query_location table_index group_index aggregate_index groupings_index window_index mark_index
  unnest_index estimated_cardinality`);
const ORDER_FREE_AGGREGATES =
  words(`count count_star count_if sum avg mean min max bool_and bool_or bit_and bit_or bit_xor
  median quantile quantile_cont quantile_disc stddev stddev_pop stddev_samp variance var_pop var_samp corr covar_pop
  covar_samp product approx_count_distinct histogram`);
const BOTH_SIDES = words('INNER LEFT RIGHT FULL OUTER SINGLE');
const NO_ORDER: Value = { id: '', from: [] };

/**
 * Follows a bound plan from its result back to the stored columns that the result depends on. The plan must not be
 * optimized, since the optimizer leaves out what today's rows make needless. Undefined if it reads `rowid`.
 */
export function bindingOf(plan: unknown, database: string): Binding | undefined {
  const reader = new PlanReader(database);
  const root = asJson(plan);
  const { rows, columns = [] } = reader.output(root);
  const tables = new Map<string, { relation: Relation; columns: Set<string>; ordered?: boolean }>();
  const reached = new Set([rows, ...columns]);
  for (const { from, stored } of reached) {
    for (const value of from) reached.add(value);
    if (!stored) continue;
    if (stored.isRowId) return undefined;
    const key = JSON.stringify(stored.relation);
    const table = tables.get(key) ?? { relation: stored.relation, columns: new Set<string>(), ordered: undefined };
    tables.set(key, table);
    if (stored.column !== undefined) table.columns.add(stored.column);
    if (stored.isOrder) table.ordered = true;
  }
  const names = listOf(root.expressions).map(({ alias }) => alias);
  return {
    meaning: digest([names, rows.id, columns.map(({ id }) => id)], 32),
    tables: [...tables.values()].map((table) => ({ ...table, columns: [...table.columns].sort() })),
    functions: [...reader.functions],
    volatile: reader.volatile,
  };
}

class PlanReader {
  readonly functions = new Set<string>();
  volatile: string | undefined;
  private readonly ctes = new Map<unknown, Output>();
  /** Tells two mentions of one table apart. */
  private mentions = 0;

  constructor(private readonly database: string) {}

  output(operator: Json): Output {
    const { children, ...own } = operator;
    if (own.type === 'LOGICAL_MATERIALIZED_CTE') {
      const [definition = {}, body = {}] = listOf(children);
      this.ctes.set(own.table_index, this.output(definition));
      return this.output(body);
    }
    const inputs = listOf(children).map((child) => this.output(child));
    const isReordered = Object.keys(own).some((key) => key.includes('projection') && listOf(own[key]).length > 0);
    const known = isReordered ? undefined : this.known(own, inputs);
    if (known) return known;
    if (own.type === 'LOGICAL_SAMPLE') this.volatile ??= 'a sample';
    if (typeof own.name === 'string') this.functions.add(own.name.toLowerCase());
    const given = inputs.flatMap(({ rows, order, columns = [] }) => [rows, order, ...columns]);
    return { rows: this.value([own, this.mentions++], given), order: NO_ORDER };
  }

  private known(own: Json, inputs: readonly Output[]): Output | undefined {
    const [input, second] = inputs;
    if (!input) return own.type === 'LOGICAL_CTE_REF' ? this.cte(own) : this.scan(own);
    if (own.type === 'LOGICAL_UNION') return own.setop_all === true ? this.union(inputs) : undefined;
    if (second) return inputs.length === 2 ? this.join(own, input, second) : undefined;
    const { rows, order, columns } = input;
    const over = (json: unknown, ...more: Value[]) => this.value(json, [rows, ...more], input);
    const computed = (json: unknown, ...more: Value[]) => listOf(json).map((one) => over(one, ...more));
    switch (own.type) {
      case 'LOGICAL_PROJECTION': {
        const project = (one: Json) => (one.type === 'BOUND_REF' ? columnOf(input, one.index) : over(one));
        return { rows, order, columns: listOf(own.expressions).map(project) };
      }
      case 'LOGICAL_FILTER':
        return { rows: over(own), order, columns };
      case 'LOGICAL_ORDER_BY':
        return { rows: over(own), order: NO_ORDER, columns };
      case 'LOGICAL_LIMIT':
        // How many rows are left does not depend on their order.
        return {
          rows: over(own, columns ? NO_ORDER : order),
          order,
          columns: columns?.map((one) => this.value('first', [one, order])),
        };
      case 'LOGICAL_DISTINCT': {
        const takesFirst = own.distinct_type !== 'DISTINCT' && !own.order_by;
        return { rows: over(own, takesFirst ? order : NO_ORDER), order: NO_ORDER, columns };
      }
      case 'LOGICAL_WINDOW':
        return columns && { rows, order, columns: [...columns, ...computed(own.expressions)] };
      case 'LOGICAL_UNNEST': {
        const unnested = over(own);
        return columns && { rows: unnested, order, columns: [...columns, ...computed(own.expressions, unnested)] };
      }
      case 'LOGICAL_AGGREGATE_AND_GROUP_BY': {
        const { expressions, ...grouping } = own;
        const groups = over(grouping);
        const all = [own.groups, expressions, own.grouping_functions].flatMap((list) => computed(list, groups));
        return { rows: groups, order: NO_ORDER, columns: all };
      }
      default:
        return undefined;
    }
  }

  private scan(own: Json): Output | undefined {
    const { catalog, schema, table } = asJson(own.function_data);
    if (own.name !== 'seq_scan' || typeof table !== 'string') return undefined;
    const place = { schema: String(schema), name: table };
    const relation = catalog === this.database ? place : { database: String(catalog), ...place };
    const rows: Value = { id: digest([relation, this.mentions++]), from: [], stored: { relation } };
    const [names, types] = [listOf(own.names), listOf(own.returned_types)];
    const columns = listOf(own.column_indexes).map(({ index }): Value => {
      const column: unknown = names[Number(index)];
      const id = digest([rows.id, column, types[Number(index)]]);
      return { id, from: [], stored: typeof column === 'string' ? { relation, column } : { relation, isRowId: true } };
    });
    const order = { id: rows.id, from: [], stored: { relation, isOrder: true } };
    // A scan of no column still gives one.
    return { rows, order, columns: columns.length > 0 ? columns : [rows] };
  }

  private cte({ cte_index, chunk_types }: Json): Output | undefined {
    const defined = this.ctes.get(cte_index);
    if (!defined) return undefined;
    const mention = this.mentions++;
    const again = (value: Value) => this.value(mention, [value]);
    const { rows, order, columns = [] } = defined;
    return columns.length === listOf(chunk_types).length
      ? { rows: again(rows), order, columns: columns.map(again) }
      : { rows: this.value(mention, [rows, ...columns]), order };
  }

  private union(inputs: readonly Output[]): Output | undefined {
    const width = inputs[0]?.columns?.length;
    if (width === undefined || inputs.some(({ columns }) => columns?.length !== width)) return undefined;
    const across = (pick: (input: Output) => Value) => this.value('union', inputs.map(pick));
    return {
      rows: across(({ rows }) => rows),
      order: across(({ order }) => order),
      columns: Array.from({ length: width }, (_, at) => across((input) => columnOf(input, at))),
    };
  }

  private join({ conditions, ...own }: Json, left: Output, right: Output): Output | undefined {
    const isCross = own.type === 'LOGICAL_CROSS_PRODUCT';
    if (!left.columns || !right.columns || own.predicate) return undefined;
    if (!isCross && own.type !== 'LOGICAL_COMPARISON_JOIN') return undefined;
    const sides = listOf(conditions).flatMap((condition) => [
      this.value([condition.left, condition.comparison], [], left),
      this.value(condition.right, [], right),
    ]);
    const rows = this.value(own, [left.rows, right.rows, ...sides]);
    const order = this.value('join', [left.order, right.order]);
    const kind = String(own.join_type);
    if (isCross || BOTH_SIDES.has(kind)) return { rows, order, columns: [...left.columns, ...right.columns] };
    if (kind === 'MARK') return { rows, order, columns: [...left.columns, rows] };
    return kind === 'SEMI' || kind === 'ANTI' ? { rows, order, columns: left.columns } : undefined;
  }

  /** A value that comes from `given` in the way that `json` says. References in it are to the columns of `input`. */
  private value(json: unknown, given: readonly Value[], input?: Output): Value {
    const from = [...given];
    const plain = (part: unknown, scope: Output | undefined): unknown => {
      if (typeof part !== 'object' || part === null) return part;
      if (Array.isArray(part)) return part.map((item) => plain(item, scope));
      const fields = asJson(part);
      if (scope && fields.type === 'BOUND_REF') return from.push(columnOf(scope, fields.index));
      if (scope && followsOrder(fields)) from.push(scope.order);
      const isExpression = 'expression_class' in fields;
      if (isExpression && typeof fields.name === 'string' && /^\w+$/.test(fields.name)) this.functions.add(fields.name);
      if (fields.name === 'age' && listOf(fields.children).length === 1) this.volatile ??= 'age()';
      // A reference in a function's own data is to the parameter of a lambda.
      return Object.entries(fields).flatMap(([key, field]) =>
        INCIDENTAL.has(key) || (isExpression && key === 'alias')
          ? []
          : [key, plain(field, key === 'function_data' ? undefined : scope)],
      );
    };
    return { id: digest([plain(json, input), from.map(({ id }) => id)], 32), from };
  }
}

/** Whether an aggregate or a window function takes the rows in the order in which they come. */
function followsOrder({ expression_class: kind, name, order_bys, orders, arg_orders, start, end }: Json): boolean {
  const isFree = ORDER_FREE_AGGREGATES.has(String(name));
  if (kind === 'BOUND_AGGREGATE') return !isFree && !order_bys;
  if (kind !== 'BOUND_WINDOW' || listOf(orders).length + listOf(arg_orders).length > 0) return false;
  return !isFree || [start, end].some((bound) => String(bound).endsWith('_ROWS'));
}

function columnOf({ rows, columns }: Output, index: unknown): Value {
  if (!columns) return { id: `${rows.id} ${index}`, from: [rows] };
  return columns[Number(index)] ?? { id: digest([index, columns.map(({ id }) => id)]), from: columns };
}

function asJson(value: unknown): Json {
  return typeof value === 'object' && value !== null ? { ...value } : {};
}

function listOf(value: unknown): readonly Json[] {
  return Array.isArray(value) ? value : [];
}
