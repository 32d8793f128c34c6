import { statementRanges } from '../lexer/split.js';
import type { Range, Tokens } from '../lexer/tokens.js';
import { copyDirection, exportedFile, fileNameAt } from './exported-file.js';
import type { QueryReads, TableFunctionCall } from './query-reads.js';

/** A place where DuckDB's SQL names a file, a folder or a pattern. Offsets are into the text. */
export interface FileSite {
  /**
   * `open` is for a database or an import, which is never a pattern. `unknown` is a string given to a table function
   * that may or may not take it for a path.
   */
  readonly use: 'read' | 'write' | 'open' | 'unknown';
  /** Undefined where an expression gives the path, or a list of paths. */
  readonly path: string | undefined;
  readonly start: number;
  readonly end: number;
}

/** The endings by which DuckDB takes the name of a table that does not exist for a file. */
export const DATA_FILE_ENDINGS = 'csv|tsv|txt|parquet|json|jsonl|ndjson|gz|zst|xlsx|avro|duckdb|ddb|db|shp|gpkg|fgb';
const DATA_FILE = new RegExp(`\\.(?:${DATA_FILE_ENDINGS})$`, 'i');
const FILE_FUNCTION = /^(?:(?:read|parquet|iceberg)_\w+|st_read\w*|sniff_csv|glob|delta_scan|sqlite_scan)$/;

/** Works on several statements too. */
export function fileSites(tokens: Tokens, { files, relations, tableFunctions }: QueryReads): FileSite[] {
  const names = relations.map(({ parts, start, end }) => ({
    path: parts.map(({ text }) => text).join('.'),
    start,
    end,
  }));
  const sites = [
    ...[...files, ...names.filter(({ path }) => DATA_FILE.test(path))].map((file) => ({
      use: 'read' as const,
      ...file,
    })),
    ...tableFunctions.flatMap((call) => argumentSites(tokens, call)),
    ...statementRanges(tokens.code).flatMap((range) => commandSite(tokens, range) ?? []),
  ];
  return [...new Map(sites.map((site) => [site.start, site])).values()];
}

function argumentSites(tokens: Tokens, { name, arguments: all }: TableFunctionCall): FileSite[] {
  if (!FILE_FUNCTION.test(name)) {
    return all.flatMap(({ value: path, start, end }) =>
      typeof path === 'string' ? { use: 'unknown' as const, path, start, end } : [],
    );
  }
  const [first] = all;
  if (!first || first.name !== undefined) return [];
  const { value, start, end } = first;
  if (![value].flat().every((item) => typeof item === 'string')) return [{ use: 'read', path: undefined, start, end }];
  return tokens.code.flatMap((token, at) =>
    token.kind === 'string' && token.start >= start && token.end <= end
      ? { use: 'read' as const, ...fileNameAt(tokens, at) }
      : [],
  );
}

function commandSite(tokens: Tokens, range: Range): FileSite | undefined {
  const exported = exportedFile(tokens, range);
  if (exported) return { use: 'write', ...exported };
  const direction = copyDirection(tokens, range);
  if (direction !== undefined) return { use: 'read', ...fileNameAt(tokens, direction + 1) };
  if (tokens.key(range.from) !== 'attach' && tokens.key(range.from) !== 'import') return undefined;
  const at = tokens.find(range, (other) => tokens.kind(other) === 'string');
  // With `=` it is the settings of a connection.
  return at < range.to && !tokens.written(at).includes('=') ? { use: 'open', ...fileNameAt(tokens, at) } : undefined;
}
