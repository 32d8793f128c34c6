import { hash } from 'node:crypto';
import type { Index } from '../sql/index.js';

const LONGEST_NAME = 63;

export function digest(value: unknown, length = 16): string {
  return hash('sha256', JSON.stringify(value)).slice(0, length);
}

/** A name that fits every target: as much of `readable` as there is room for, and a digest that sets it apart. */
export function generatedName(readable: string, identity: unknown): string {
  const suffix = `_${digest(identity, 12)}`;
  let name = '';
  for (const character of readable) {
    if (Buffer.byteLength(name + character) > LONGEST_NAME - suffix.length) break;
    name += character;
  }
  return name + suffix;
}

export function indexName(table: string, { columns, unique = false, type }: Index): string {
  return generatedName([table, ...columns].join('_'), [table, columns, unique, type ?? null]);
}
