import { postgresWriteTracer } from './postgres/introspection/writes.js';
import type { Target } from './target.js';
import type { WriteTracer } from './write-tracer.js';

/** Up to this many rows, a DuckDB table's stamp covers its content. */
const SMALL_TABLE = 10_000;

/** Nothing writes through a view or a function. */
const duckdbWriteTracer: WriteTracer = {
  reach: async (_, { isOpaque }) => ({ tables: [], anyOther: isOpaque }),
  unwatched: async (_, tables) => tables.filter(({ estimatedRows = Infinity }) => estimatedRows > SMALL_TABLE),
};

/** A stamp holds the table's snapshot, so it shows every write. */
const sparkWriteTracer: WriteTracer = { ...duckdbWriteTracer, unwatched: async () => [] };

export function writeTracerOf({ info }: Target): WriteTracer {
  if (info.type === 'postgres') return postgresWriteTracer;
  return info.type === 'spark' ? sparkWriteTracer : duckdbWriteTracer;
}
