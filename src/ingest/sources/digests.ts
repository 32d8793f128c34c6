import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { isMapping } from '../../project/index.js';

/** The same for values that differ only in the order of their keys. */
export function digestOf(value: unknown): string {
  const text = JSON.stringify(value, (_key, item: unknown) => {
    if (typeof item === 'bigint') return { bigint: String(item) };
    return isMapping(item) ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item;
  });
  return createHash('sha256').update(text).digest('hex');
}

/** The hash of a file, and whether any of `sought` is in it. */
export async function scanFile(
  file: string,
  sought: readonly string[] = [],
): Promise<{ hash: string; holds: boolean }> {
  const hash = createHash('sha256');
  const needles = sought.map((text) => Buffer.from(text));
  const overlap = Math.max(1, ...needles.map(({ length }) => length));
  let [tail, holds] = [Buffer.alloc(0), false];
  for await (const chunk of fs.createReadStream(file, { highWaterMark: 256 * 1024 })) {
    hash.update(chunk);
    if (holds || needles.length === 0) continue;
    const window = Buffer.concat([tail, chunk]);
    holds = needles.some((needle) => window.includes(needle));
    tail = window.subarray(-overlap);
  }
  return { hash: hash.digest('hex'), holds };
}
