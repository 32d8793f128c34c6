import type { TargetInfo } from './target.js';
import type { UserObjects } from './user-objects.js';

/** Spark has no users' types or operators, and its own functions cannot be hidden. */
const BY_TYPE = new Map<string, () => Promise<{ userObjects: UserObjects }>>([
  ['duckdb', () => import('./duckdb/introspection/user-objects.js')],
  ['postgres', () => import('./postgres/introspection/user-objects.js')],
]);

export async function userObjectsOf({ type }: TargetInfo): Promise<UserObjects | undefined> {
  return (await BY_TYPE.get(type)?.())?.userObjects;
}
