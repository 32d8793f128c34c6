import { words } from '../../sql/index.js';
import { beside, CONSTANT, type Field, merged, type Origin, Shape, unknown } from './shape.js';
import type { TableRef } from './syntax.js';

/** A column of a FROM clause, with the table that `*` takes it from. */
export interface RowField extends Field {
  readonly table?: string;
}

/** What a FROM clause offers: its tables by lower-case alias, and the columns that `*` gives. */
export interface Row {
  readonly tables: readonly { readonly alias: string | undefined; readonly shape: Shape }[];
  readonly all: Shape;
}

/** The names that an expression can see. */
export interface Scope {
  readonly row: Row;
  /** Earlier columns of the same SELECT, by lower-case alias. */
  readonly aliases?: ReadonlyMap<string, Origin>;
  readonly outer?: Scope;
}

export const NO_ROW: Row = { tables: [], all: new Shape([]) };

/** The parser takes these for columns. */
const SESSION_VALUES = words(`current_date current_time current_timestamp localtime localtimestamp
  current_user current_role current_catalog current_schema session_user`);

export function rowOf(name: string | undefined, shape: Shape): Row {
  const alias = name?.toLowerCase();
  const fields = shape.fields.map((field): RowField => ({ ...field, table: alias }));
  return { tables: [{ alias, shape }], all: new Shape(fields, shape.rest, shape.positional) };
}

export function joined(left: Row, right: Row, join: TableRef): Row {
  if (join.join_type === 'SEMI' || join.join_type === 'ANTI') return left;
  const tables = [...left.tables, ...right.tables];
  const isNatural = join.ref_type === 'NATURAL';
  if (isNatural && (left.all.rest || right.all.rest)) {
    return { tables, all: Shape.unknown('a NATURAL JOIN meets a table whose columns are not known') };
  }
  const shared = isNatural
    ? left.all.fields.flatMap(({ name }) => (name !== undefined && right.all.find(name) ? name : []))
    : (join.using_columns ?? []);
  if (shared.length === 0) return { tables, all: beside([left.all, right.all]) };

  const sides = join.join_type === 'LEFT' ? [left] : join.join_type === 'RIGHT' ? [right] : [left, right];
  const origins = new Map(shared.map((name) => [name.toLowerCase(), merged(sides.map(({ all }) => all.get(name)))]));
  const sharedOrigin = ({ name }: Field) => origins.get(name?.toLowerCase() ?? '');
  const unlisted = shared.filter((name) => !left.all.find(name)).map((name) => ({ name, origin: CONSTANT }));
  const kept = [...unlisted, ...left.all.fields].map((field) => ({
    ...field,
    origin: sharedOrigin(field) ?? field.origin,
  }));
  // DuckDB leaves the shared columns where they are. The standard moves them to the front.
  const areFirst = shared.every((name, at) => kept[at]?.name?.toLowerCase() === name.toLowerCase());
  const others = right.all.fields.filter((field) => !sharedOrigin(field));
  return {
    tables,
    all: beside([
      new Shape(kept, left.all.rest, areFirst && left.all.positional),
      new Shape(others, right.all.rest, right.all.positional),
    ]),
  };
}

export function tableNamed(scope: Scope | undefined, name: string): Shape | undefined {
  const wanted = name.toLowerCase();
  for (let level = scope; level; level = level.outer) {
    const [first, second] = level.row.tables.filter(({ alias }) => alias === wanted);
    if (first) return second ? Shape.unknown(`two tables are named ${name}`) : first.shape;
  }
  return undefined;
}

/** All the columns of a shape as one value. */
export function wholeRow({ fields, rest }: Shape): Origin {
  const more = rest ? [unknown('it takes a whole row, whose columns are not known')] : [];
  return merged([CONSTANT, ...fields.map(({ origin }) => origin), ...more]);
}

/** What a name of one or more parts stands for. Nothing if no column can have it. */
export function resolveName(scope: Scope, parts: readonly string[]): Origin | undefined {
  const [first = '', ...fields] = parts;
  if (fields.length === 0 && SESSION_VALUES.has(first.toLowerCase())) return scope.row.all.find(first) ?? CONSTANT;
  // `table.column`, perhaps after a database and a schema, and perhaps before the fields of a struct.
  for (let at = 0; at < Math.min(3, parts.length - 1); at++) {
    const table = tableNamed(scope, parts[at] ?? '');
    const name = parts[at + 1] ?? '';
    const origin = table?.find(name) ?? table?.rest?.(name);
    if (origin) return at + 2 < parts.length ? merged([origin, CONSTANT]) : origin;
  }
  const origin = resolveBare(scope, first);
  return origin && fields.length > 0 ? merged([origin, CONSTANT]) : origin;
}

/** A table whose columns are not known gets a name only when nothing else could have it. */
function resolveBare(scope: Scope, name: string): Origin | undefined {
  const candidates: Origin[] = [];
  for (let level: Scope | undefined = scope; level; level = level.outer) {
    const { all } = level.row;
    const listed = all.find(name);
    if (!listed && all.rest) candidates.push(all.rest(name));
    const table = listed ? undefined : tableNamed({ row: level.row }, name);
    const certain = listed ?? level.aliases?.get(name.toLowerCase()) ?? (table && wholeRow(table));
    if (!certain) continue;
    candidates.push(certain);
    break;
  }
  return candidates.length > 1 ? unknown(`${name} may belong to a table whose columns are not known`) : candidates[0];
}
