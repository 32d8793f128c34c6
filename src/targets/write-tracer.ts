import type { Identifier, Queryable, Relation } from '../sql/index.js';
import type { CatalogRelation } from './relations.js';

/** What the text of a statement tells. Each name is a list of its parts. */
export interface Footprint {
  readonly writes: readonly (readonly Identifier[])[];
  readonly reads: readonly (readonly Identifier[])[];
  /** In lower case. */
  readonly functions: readonly string[];
  /** It says CASCADE. */
  readonly cascades: boolean;
  /** It is of a kind that may write to tables that it does not name, as DO and CALL are. */
  readonly isOpaque: boolean;
}

/** Tells what a statement from outside a build may change, before it runs. */
export interface WriteTracer {
  /** The tables that it may write to through views, keys and the like. With `anyOther`, there may be more. */
  reach(database: Queryable, footprint: Footprint): Promise<{ tables: Relation[]; anyOther: boolean }>;
  /** Those of the tables whose stamps may stay the same through a write. */
  unwatched(database: Queryable, tables: readonly CatalogRelation[]): Promise<CatalogRelation[]>;
  /** The tables that the session's open transaction may have written to, where statements can do so unseen. */
  written?(session: Queryable): Promise<Relation[]>;
}

/** For a database in which nothing writes through a view or a function, and whose stamps cover this many rows. */
export function directWrites(mostWatchedRows: number): WriteTracer {
  return {
    reach: async (_, { isOpaque }) => ({ tables: [], anyOther: isOpaque }),
    unwatched: async (_, tables) => tables.filter(({ estimatedRows = Infinity }) => estimatedRows > mostWatchedRows),
  };
}
