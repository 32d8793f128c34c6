import type { Text } from '../../diagnostics/index.js';
import type { RelationSpec } from '../relations.js';

/** What a draft can do if its database reads and writes this machine's files, in DuckDB's SQL. */
export interface DraftFiles {
  /** A new, private folder, which lasts as long as the draft. */
  scratchFolder(): string;
  /** Writes a query's rows to a Parquet file at once, rather than at publishing. */
  writeParquet(query: Text, file: string): Promise<void>;
  /** Gives a view of this draft another definition at publishing, once every file and URL has been written. */
  redefineOnceWritten(view: RelationSpec): void;
}
