import { fail } from '../../diagnostics/index.js';
import type { QueryResult } from '../../sql/index.js';
import {
  compare,
  Dict,
  expectInteger,
  isMapping,
  jsonText,
  listOf,
  pairsOf,
  repr,
  str,
  TemplateObject,
  Tuple,
  truthy,
  type Value,
  ValueSet,
} from '../template/index.js';
import { type Members, memberOf, methodsOf } from './members.js';
import { cellValue, dataTypeOf, jsonValue } from './result-cells.js';

/** Values that can be had by position or by name: a row, or a table's rows or columns. */
class NamedSequence extends TemplateObject {
  constructor(
    readonly typeName: string,
    readonly values: readonly Value[],
    readonly names: readonly string[] = [],
  ) {
    super();
  }

  override attribute(name: string): Value | undefined {
    return memberOf(SEQUENCE_MEMBERS, this, name);
  }

  override attributeNames(): readonly string[] {
    return this.names;
  }

  override item(key: Value): Value | undefined {
    return typeof key === 'string' ? this.values[this.names.lastIndexOf(key)] : undefined;
  }

  override sequence(): readonly Value[] {
    return this.values;
  }

  override equals(other: Value, inner: (a: Value, b: Value) => boolean): boolean {
    const items = Array.isArray(other) ? other : other instanceof TemplateObject ? other.sequence() : undefined;
    return items !== undefined && inner([...this.values], [...items]);
  }

  override repr(inner: (value: Value) => string): string {
    const shown = this.values.slice(0, 5).map(inner).join(', ');
    return `<agate.${this.typeName}: (${shown}${this.values.length > 5 ? ', ...' : ''})>`;
  }

  pairs(): [Value, Value][] {
    return this.names.map((name, at) => [name, this.values[at] ?? null]);
  }
}

const onSequence = methodsOf<NamedSequence>();
const SEQUENCE_MEMBERS: Members<NamedSequence> = {
  values: onSequence([], (self) => new Tuple(self.values)),
  keys: onSequence([], (self) => new Tuple(self.names)),
  items: onSequence([], (self) => new Tuple(self.pairs().map((pair) => new Tuple(pair)))),
  dict: onSequence([], (self) => new Dict(self.pairs())),
  get: onSequence(['key', 'default?'], (self, [key, fallback = null]) => {
    const found = self.item(key);
    return found === undefined ? fallback : found;
  }),
};

class ResultColumn extends NamedSequence {
  constructor(
    readonly name: string,
    values: readonly Value[],
  ) {
    super('Column', values);
  }

  override attribute(name: string): Value | undefined {
    return memberOf(COLUMN_MEMBERS, this, name) ?? super.attribute(name);
  }
}

const nullsLast = (a: Value, b: Value) =>
  a === null || b === null ? Number(a === null) - Number(b === null) : compare(a, b);
const present = (values: readonly Value[]) => values.filter((value) => value !== null);
const onColumn = methodsOf<ResultColumn>();
const COLUMN_MEMBERS: Members<ResultColumn> = {
  name: ({ name }) => name,
  data_type: ({ values }) => dataTypeOf(values),
  values_distinct: onColumn([], ({ values }) => new Tuple(listOf(new ValueSet(values)))),
  values_without_nulls: onColumn([], ({ values }) => new Tuple(present(values))),
  values_sorted: onColumn([], ({ values }) => values.toSorted(nullsLast)),
  values_without_nulls_sorted: onColumn([], ({ values }) => present(values).sort(nullsLast)),
};

/** A query's result, with the parts of agate's Table that macros use. */
export class ResultTable extends TemplateObject {
  readonly typeName = 'Table';
  readonly rows: readonly NamedSequence[];
  private madeColumns?: NamedSequence;

  constructor(
    readonly names: readonly string[],
    readonly cells: readonly (readonly Value[])[],
    readonly print: (text: string) => void,
  ) {
    super();
    this.rows = cells.map((row) => new NamedSequence('Row', row, names));
  }

  static of({ columns, rows }: QueryResult, print: (text: string) => void): ResultTable {
    const cells = rows.map((row) => row.map((cell, at) => cellValue(cell, columns[at]?.category)));
    return new ResultTable(
      columns.map(({ name }) => name),
      cells,
      print,
    );
  }

  get columns(): NamedSequence {
    const column = (name: string, at: number) =>
      new ResultColumn(
        name,
        this.cells.map((row) => row[at] ?? null),
      );
    this.madeColumns ??= new NamedSequence('MappedSequence', this.names.map(column), this.names);
    return this.madeColumns;
  }

  override attribute(name: string): Value | undefined {
    return memberOf(TABLE_MEMBERS, this, name);
  }

  override attributeNames(): string[] {
    return Object.keys(TABLE_MEMBERS);
  }

  override sequence(): readonly Value[] {
    return this.rows;
  }

  override repr(): string {
    return `<agate.Table: ${this.names.join(', ')}>`;
  }

  positionsOf(key: Value): number[] {
    return (typeof key === 'string' ? [key] : listOf(key).map((name) => str(name))).map((name) =>
      this.names.includes(name) ? this.names.indexOf(name) : fail(`the result has no column "${name}"`),
    );
  }

  withColumns(positions: readonly number[]): ResultTable {
    const cells = this.cells.map((row) => positions.map((at) => row[at] ?? null));
    return new ResultTable(
      positions.map((at) => this.names[at] ?? ''),
      cells,
      this.print,
    );
  }

  withRows(cells: readonly (readonly Value[])[]): ResultTable {
    return new ResultTable(this.names, cells, this.print);
  }
}

const onTable = methodsOf<ResultTable>();
const TABLE_MEMBERS: Members<ResultTable> = {
  columns: (table) => table.columns,
  column_types: ({ names, cells }) => new Tuple(names.map((_, at) => dataTypeOf(cells.map((row) => row[at] ?? null)))),
  column_names: ({ names }) => new Tuple(names),
  rows: ({ rows }) => new NamedSequence('MappedSequence', rows),
  select: onTable(['key'], (table, [key]) => table.withColumns(table.positionsOf(key))),
  exclude: onTable(['key'], (table, [key]) => {
    const left = table.positionsOf(key);
    return table.withColumns([...table.names.keys()].filter((at) => !left.includes(at)));
  }),
  limit: onTable(['start_or_stop', 'stop?'], (table, [first, stop]) =>
    table.withRows(table.cells.slice(stop === undefined ? 0 : expectInteger(first), expectInteger(stop ?? first))),
  ),
  order_by: onTable(['key', 'reverse?'], (table, [key, reverse = false]) => {
    const positions = table.positionsOf(key);
    const order = (a: readonly Value[], b: readonly Value[]) =>
      positions.map((at) => nullsLast(a[at] ?? null, b[at] ?? null)).find(Boolean) ?? 0;
    return table.withRows(table.cells.toSorted((a, b) => (truthy(reverse) ? order(b, a) : order(a, b))));
  }),
  distinct: onTable(['key?'], (table, [key = null]) => {
    const positions = key === null ? [...table.names.keys()] : table.positionsOf(key);
    const seen = new Set<string>();
    const isNew = (text: string) => !seen.has(text) && Boolean(seen.add(text));
    return table.withRows(table.cells.filter((row) => isNew(repr(positions.map((at) => row[at] ?? null)))));
  }),
  rename: onTable(['column_names'], ({ names, cells, print }, [given]) => {
    const renamed = isMapping(given)
      ? new Map(pairsOf(given))
      : new Map(listOf(given).map((to, at) => [names[at], to]));
    return new ResultTable(
      names.map((name) => str(renamed.get(name) ?? name)),
      cells,
      print,
    );
  }),
  print_table: onTable(['max_rows?', '*more', '**options'], ({ names, cells, print }, [most = 20n]) => {
    const lines = [names, ...cells.slice(0, most === null ? undefined : expectInteger(most)).map(texts)];
    const widths = names.map((_, at) => lines.reduce((width, line) => Math.max(width, line[at]?.length ?? 0), 1));
    lines.splice(
      1,
      0,
      widths.map((width) => '-'.repeat(width)),
    );
    if (lines.length - 2 < cells.length) lines.push(names.map(() => '...'));
    print(lines.map((line) => `| ${line.map((text, at) => text.padEnd(widths[at] ?? 0)).join(' | ')} |`).join('\n'));
    return null;
  }),
  print_csv: onTable(['**options'], ({ names, cells, print }) => {
    const field = (text: string) => (/[",\n\r]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text);
    print([names, ...cells.map(texts)].map((line) => line.map(field).join(',')).join('\n'));
    return null;
  }),
  print_json: onTable(['**options'], ({ rows, print }) => {
    print(jsonText(rows.map((row) => new Dict(row.pairs().map(([name, value]) => [name, jsonValue(value)])))));
    return null;
  }),
};

function texts(row: readonly Value[]): string[] {
  return row.map((value) => (value === null ? '' : str(value)));
}
