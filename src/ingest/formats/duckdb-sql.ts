import { quoteString } from '../../sql/index.js';

/** DuckDB takes every path for a glob, in which a wildcard stands for itself between brackets. */
export function pathLiteral(path: string): string {
  return quoteString(path.replace(/[*?[]/g, '[$&]'));
}
