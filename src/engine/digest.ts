import { hash } from 'node:crypto';

/** 128 bits, in 22 characters. */
const DIGEST_LENGTH = 22;

/** A short hash of plain data. The order of a mapping's keys does not count. */
export function digest(data: unknown): string {
  const text = typeof data === 'string' ? data : JSON.stringify(data, canonical);
  return hash('sha256', text, 'base64url').slice(0, DIGEST_LENGTH);
}

function canonical(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return `${value}n`;
  if (value instanceof Number) return `${value}.0`;
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
