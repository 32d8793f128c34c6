import { words } from '../lexer/keywords.js';
import type { Range, Tokens } from '../lexer/tokens.js';
import type { ExportedFile } from './query-reads.js';

const FOLDER_OPTIONS = words('partition_by per_thread_output file_size_bytes row_groups_per_file');

/** What the statement in `range` writes to, if it is `COPY … TO` or `EXPORT DATABASE`. */
export function exportedFile(tokens: Tokens, { from, to }: Range): ExportedFile | undefined {
  const verb = tokens.skip(from, 'explain', 'analyze');
  if (tokens.match(verb, 'export', 'database')) {
    const at = tokens.find({ from: verb, to }, (other) => tokens.kind(other) === 'string');
    return at < to ? { ...fileNameAt(tokens, at), isFolder: true } : undefined;
  }
  const direction = copyDirection(tokens, { from: verb, to });
  if (direction === undefined || tokens.key(direction) !== 'to') return undefined;
  const isFolder = tokens.keys({ from: direction, to }).some((key) => FOLDER_OPTIONS.has(key));
  return { ...fileNameAt(tokens, direction + 1), isFolder };
}

/** The index of TO or FROM in a COPY between a table and a file. */
export function copyDirection(tokens: Tokens, { from, to }: Range): number | undefined {
  if (tokens.key(from) !== 'copy' || tokens.key(from + 1) === 'from') return undefined;
  const at = tokens.find({ from, to }, (other) => ['to', 'from'].includes(tokens.keyword(other)));
  return at + 1 < to ? at : undefined;
}

/** COPY takes a string, a name, a parameter or an expression in parentheses. */
export function fileNameAt(tokens: Tokens, at: number): Omit<ExportedFile, 'isFolder'> {
  if (tokens.key(at) === '(' || tokens.kind(at) === 'parameter') {
    return { path: undefined, start: tokens.start(at), end: tokens.end(tokens.after(at) - 1) };
  }
  const { parts, start, end } = tokens.dottedName(at);
  const isStream = tokens.key(at) === 'stdout' || tokens.key(at) === 'stdin';
  return { path: isStream ? `/dev/${tokens.key(at)}` : parts.map(({ text }) => text).join('.'), start, end };
}
