import type { Cell, Column } from '../index.js';

export function isNumeric({ category }: Column): boolean {
  return category === 'integer' || category === 'decimal' || category === 'float';
}

export function cellText(cell: Cell): string {
  return cell === null ? 'NULL' : typeof cell === 'object' ? cellJson(cell) : String(cell);
}

/** A number that a double cannot hold is a string. */
export function cellJson(cell: Cell, column?: Column): string {
  if (column?.category === 'decimal' && typeof cell === 'string' && Number.isFinite(Number(cell))) {
    const exact = cell.includes('.') ? cell.replace(/\.?0*$/, '') : cell;
    const isShort = exact.length < 300 && exact.replace(/^[-0.]*|\./g, '').length <= 15;
    if (isShort || String(Number(exact)) === exact) return JSON.stringify(Number(exact));
  }
  return cell !== null && typeof cell === 'object'
    ? JSON.stringify(cell, (_key, value: unknown) => exactly(value))
    : JSON.stringify(exactly(cell));
}

function exactly(value: unknown): unknown {
  return typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value)) ? String(value) : value;
}

/** An object cannot hold a key twice, so a repeated name gets a number. */
export function distinctNames(columns: readonly Column[], keyOf = (name: string) => name): string[] {
  const original = new Set(columns.map(({ name }) => keyOf(name)));
  const repeats = new Map<string, number>();
  return columns.map(({ name }) => {
    let count = repeats.get(keyOf(name)) ?? 0;
    while (count > 0 && original.has(keyOf(`${name}_${count}`))) count++;
    repeats.set(keyOf(name), count + 1);
    return count === 0 ? name : `${name}_${count}`;
  });
}
