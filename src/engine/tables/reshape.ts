import { fail, warning } from '../../diagnostics/index.js';
import { type Queryable, quoteName } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { fittedColumn, valuesOf } from './column-type.js';
import { pairColumns, tableOf } from './columns.js';
import { declaredColumns } from './contract.js';
import { alwaysHolds, converted, familyOf, survives } from './conversion.js';
import { specOf } from './create.js';
import type { NodeBuild } from './node-build.js';

type Model = Pick<NodeBuild, 'workspace' | 'node' | 'warn'> & { readonly draft: Queryable };

const REFRESH = 'rebuild it with --full-refresh';

/**
 * The columns that an incremental table must have to take its new rows, by `on_schema_change`. Without the table that
 * holds those rows, no value is looked at, and a type changes only where the types alone show how.
 */
export async function wantedColumns(
  model: Model,
  current: readonly Column[],
  incoming: readonly Column[],
  rows?: string,
): Promise<readonly Column[]> {
  const { node, warn } = model;
  const policy = node.config.on_schema_change;
  const span = node.config.spanOf('on_schema_change') ?? node.span;
  const declared = await declaredColumns(model, incoming);
  const asDeclared = (column: Column) => (declared.get(column)?.exactly ? (declared.get(column) ?? column) : column);
  const pairs = pairColumns(current, incoming);
  const added = incoming.filter((column) => ![...pairs.values()].includes(column)).map(asDeclared);
  const removed = current.filter((column) => !pairs.has(column));
  const retyped = [...pairs].filter(([old, now]) => asDeclared(now).type !== old.type);
  const names = (columns: readonly Column[]) => columns.map(({ name }) => name).join(', ');
  const changes = [
    added.length > 0 && `new: ${names(added)}`,
    removed.length > 0 && `gone: ${names(removed)}`,
    ...retyped.map(([old, now]) => `${old.name}: from ${old.type} to ${asDeclared(now).type}`),
  ].filter(Boolean);
  if (changes.length === 0) return current;

  const message = `the columns of "${node.name}" have changed (${changes.join('; ')})`;
  const hint = `set on_schema_change to append_new_columns or sync_all_columns, or ${REFRESH}`;
  if (policy === 'fail' || (policy === 'ignore' && removed.length > 0)) fail(message, { span, hint }, 'failed');
  if (policy === 'ignore' && added.length > 0) warn(warning(`${message}, and the table keeps its own`, { span, hint }));
  const fitted = new Map<Column, Column>();
  for (const [old, now] of retyped) {
    const guess = declared.has(now) || alwaysHolds(now, old) ? { ...asDeclared(now), name: old.name } : old;
    const column = rows ? await fittedColumn(model, old, valuesOf(now, rows), declared.get(now)) : guess;
    fitted.set(old, column);
    if (familyOf(old) !== familyOf(now)) warnOfOtherSort(model, old, now, column);
  }
  const kept = policy === 'sync_all_columns' ? current.filter((column) => pairs.has(column)) : current;
  return [...kept.map((old) => fitted.get(old) ?? old), ...(policy === 'ignore' ? [] : added)];
}

/** Numbers that are stored as text, say, keep their digits but sort and add up differently. */
export function warnOfOtherSort({ node, warn }: Model, old: Column, now: Column, stored: Column): void {
  const outcome = stored.type === old.type ? 'and the table keeps its own' : `and is now stored as ${stored.type}`;
  const message = `the column "${old.name}" of "${node.name}" has changed from ${old.type} to ${now.type}, ${outcome}`;
  warn(warning(message, { span: node.span, hint: 'if that is not meant, cast the column in the query' }));
}

/** Gives the table the wanted columns, which go by their stored names. */
export async function reshape(build: NodeBuild, current: readonly Column[], wanted: readonly Column[]): Promise<void> {
  const { node, draft, workspace } = build;
  const { dialect } = workspace.target;
  const oldOf = ({ name }: Column) => current.find((column) => column.name === name);
  const added = wanted.filter((column) => !oldOf(column));
  const dropped = current.filter(({ name }) => !wanted.some((column) => column.name === name));
  const retyped = wanted.flatMap((column) => {
    const [old, name] = [oldOf(column), quoteName(column.name)];
    if (!old || old.type === column.type) return [];
    const onlyIf = alwaysHolds(column, old) ? undefined : survives(dialect, name, old, column);
    return { ...column, value: converted(dialect, name, old, column), onlyIf };
  });
  if (added.length + dropped.length + retyped.length === 0) return;
  if (dialect.alterStatements) {
    for (const statement of dialect.alterStatements(node.relation, { added, dropped, retyped }))
      await draft.query(statement);
    return;
  }
  const list = wanted.map((column) => {
    const [old, name] = [oldOf(column), quoteName(column.name)];
    return `${old ? converted(dialect, name, old, column) : `CAST(NULL AS ${column.type})`} AS ${name}`;
  });
  await draft.create({ ...specOf(node, `AS SELECT ${list.join(', ')} FROM ${tableOf(build)}`), replaces: 'table' });
}

/** The stored columns that the rows of `from` have values for, and a query for those rows in the stored names and types. */
export function storableRows(
  { workspace }: Pick<NodeBuild, 'workspace'>,
  stored: readonly Column[],
  incoming: readonly Column[],
  from: string,
): { columns: Column[]; query: string } {
  const pairs = pairColumns(stored, incoming);
  const values = [...pairs].map(([column, source]) => {
    const value = quoteName(source.name);
    // Text is left to the assignment, which refuses what is too long where a cast would cut it.
    const isText = source.category === 'text' && column.category === 'text';
    return `${isText ? value : converted(workspace.target.dialect, value, source, column)} AS ${quoteName(column.name)}`;
  });
  return { columns: [...pairs.keys()], query: `SELECT ${values.join(', ')} FROM ${from}` };
}
