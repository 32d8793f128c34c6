import { MappedText } from '../../diagnostics/index.js';
import type { TableProperties } from '../../project/index.js';
import { type Relation, selectedNames } from '../../sql/index.js';
import { unlessRefused } from '../../targets/index.js';
import { findColumn } from '../tables/columns.js';
import type { Binder } from './binder.js';
import { emptyTable } from './stand-ins.js';

interface Shaped {
  readonly name: string;
  readonly type: string;
}

/** The columns that YAML lists, if it gives each a type. */
export function declaredColumns(properties: TableProperties | undefined): Shaped[] | undefined {
  const columns = properties?.columns ?? [];
  const typed = columns.flatMap(({ name, dataType }) => (dataType ? { name, type: dataType } : []));
  return typed.length > 0 && typed.length === columns.length ? typed : undefined;
}

/**
 * Gives a relation the first of these shapes that is known, and says whether there was one. A shape that lacks a column
 * which `query` selects is out of date, and would only cause errors in readers that are right.
 */
export async function standInFrom(
  binder: Binder,
  relation: Relation,
  shapes: readonly (readonly Shaped[] | undefined)[],
  query?: MappedText,
): Promise<boolean> {
  const selected = (query && selectedNames(query, binder.quoting)) ?? [];
  const shape = shapes.find((columns) => columns && selected.every(({ text }) => findColumn(columns, text)));
  if (!shape) return false;
  const { dialect } = binder.workspace.target;
  const stored = (column: Shaped) => ({
    name: 'category' in column ? column.name : dialect.fold(column.name),
    type: MappedText.from(column.type),
  });
  return (await binder.define(relation, emptyTable(shape.map(stored))).catch(unlessRefused)) !== undefined;
}
