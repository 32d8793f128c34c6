import { fail, warning } from '../../diagnostics/index.js';
import { quoteName, readType } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { findColumn, tableOf } from './columns.js';
import { specOf } from './create.js';
import type { NodeBuild } from './node-build.js';

const REFRESH = 'rebuild it with --full-refresh';

/** The columns that an incremental table must have to take its new rows, by `on_schema_change`. */
export function wantedColumns(
  build: Pick<NodeBuild, 'node' | 'warn'>,
  current: readonly Column[],
  incoming: readonly Column[],
): readonly Column[] {
  const { node, warn } = build;
  const policy = node.config.on_schema_change;
  const span = node.config.spanOf('on_schema_change') ?? node.span;
  const added = incoming.filter(({ name }) => !findColumn(current, name));
  const removed = current.filter(({ name }) => !findColumn(incoming, name));
  const retyped = current.flatMap((old) => {
    const now = findColumn(incoming, old.name);
    return now && now.type !== old.type ? [{ old, now }] : [];
  });
  const names = (columns: readonly Column[]) => columns.map(({ name }) => name).join(', ');
  const changes = [
    added.length > 0 && `new: ${names(added)}`,
    removed.length > 0 && `gone: ${names(removed)}`,
    ...retyped.map(({ old, now }) => `${old.name}: from ${old.type} to ${now.type}`),
  ].filter(Boolean);
  if (changes.length === 0) return current;

  const message = `the columns of "${node.name}" have changed (${changes.join('; ')})`;
  const hint = `set on_schema_change to append_new_columns or sync_all_columns, or ${REFRESH}`;
  if (policy === 'fail' || (policy === 'ignore' && removed.length > 0)) fail(message, { span, hint }, 'failed');
  if (policy === 'sync_all_columns') {
    const kept = current.filter((column) => !removed.includes(column));
    return [...kept.map((old) => roomier(old, findColumn(incoming, old.name) ?? old, 'new')), ...added];
  }
  const widened = current.map((old) => roomier(old, findColumn(incoming, old.name) ?? old, 'old'));
  const stillDiffer = retyped.some(({ old, now }) => !holds(findColumn(widened, old.name) ?? old, now));
  if (stillDiffer || (policy === 'ignore' && added.length > 0))
    warn(warning(`${message}, and the table keeps its own`, { span, hint }));
  return policy === 'ignore' ? widened : [...widened, ...added];
}

/**
 * The column with a type that holds both the old and the new values, where there is one. A seed's numbers get a wider
 * type when a longer one arrives, and neither side may be rounded for that.
 */
export function roomier(old: Column, now: Column, otherwise: 'old' | 'new'): Column {
  if (holds(old, now) && (otherwise === 'old' || !holds(now, old))) return old;
  if (holds(now, old)) return { ...now, name: old.name };
  const [a, b] = [digitsOf(old), digitsOf(now)];
  const [whole, scale] = a && b ? [Math.max(a.whole, b.whole), Math.max(a.scale, b.scale)] : [Infinity, 0];
  if (whole + scale <= 38) return { name: old.name, type: `decimal(${whole + scale}, ${scale})`, category: 'decimal' };
  return otherwise === 'old' ? old : { ...now, name: old.name };
}

/** Copies the table into one with the wanted columns, unless it has them. Says whether it did. */
export async function reshape(
  build: NodeBuild,
  current: readonly Column[],
  wanted: readonly Column[],
): Promise<boolean> {
  const isSame = (column: Column, at: number) => current[at]?.name === column.name && current[at]?.type === column.type;
  if (wanted.length === current.length && wanted.every(isSame)) return false;
  const list = wanted.map(
    ({ name, type }) =>
      `CAST(${findColumn(current, name) ? quoteName(name) : 'NULL'} AS ${type}) AS ${quoteName(name)}`,
  );
  const { node, draft } = build;
  // A copy works alike on every target, with indexes and dependent views, and takes no lock that readers wait for.
  const definition = `AS SELECT ${list.join(', ')} FROM ${tableOf(build)}`;
  await draft.create({ ...specOf(node, definition), replaces: 'table' });
  return true;
}

/** Whether every value of `other`'s type fits `column`'s exactly. */
function holds(column: Column, other: Column): boolean {
  if (column.type === other.type) return true;
  if (column.category === 'text' && other.category === 'text') return lengthOf(column) >= lengthOf(other);
  const [a, b] = [digitsOf(column), digitsOf(other)];
  return a !== undefined && b !== undefined && a.whole >= b.whole && a.scale >= b.scale;
}

function lengthOf({ type }: Column): number {
  return readType(type)?.sizes[0] ?? Infinity;
}

/** For an exact number type, the digits on each side of the point. */
function digitsOf({ type, category }: Column): { whole: number; scale: number } | undefined {
  const { bits, unsigned, sizes: [precision, scale = 0] = [] } = readType(type) ?? {};
  if (category === 'integer')
    return { whole: bits && !unsigned ? String(2n ** BigInt(bits - 1)).length : 20, scale: 0 };
  if (category !== 'decimal') return undefined;
  return precision ? { whole: precision - scale, scale } : { whole: Infinity, scale: Infinity };
}
