import type { Relation } from '../../sql/index.js';
import type { Session } from '../../targets/index.js';

/** Tables that hooks, scripts or templates write to, beside their own node's. */
export interface SideWrites {
  /** In lower case and without schema, since a hook may have changed the search path. */
  readonly names: ReadonlySet<string>;
  /** They may also write to tables that they do not name. */
  readonly anyOther: boolean;
}

export const NO_WRITES: SideWrites = { names: new Set(), anyOther: false };
export const ANY_WRITES: SideWrites = { names: new Set(), anyOther: true };

export function combined(all: readonly SideWrites[]): SideWrites {
  return { names: new Set(all.flatMap(({ names }) => [...names])), anyOther: all.some(({ anyOther }) => anyOther) };
}

export function mayHit({ names, anyOther }: SideWrites, { name }: Pick<Relation, 'name'>): boolean {
  return anyOther || names.has(name.toLowerCase());
}

/** From where a check looks at the warehouse. */
export interface Lookout {
  session(): Promise<Session>;
  /** What is written there and not yet published. Those tables prove nothing, to this session or to others. */
  readonly unpublished: SideWrites;
}
