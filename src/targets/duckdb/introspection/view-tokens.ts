import { STANDARD_QUOTING, tokenize } from '../../../sql/index.js';

/** What DuckDB's file format does not keep: grouping, the syntax of joins and lambdas, and hints on CTEs. */
const NOT_KEPT = new Set(['(', ')', ',', 'cross', 'join', 'lambda', ':', '->', 'materialized']);
const SIZED_TYPES = new Set(['decimal', 'varchar']);

/** A view's SQL as DuckDB prints it, reduced to what stays the same once the file is opened again. */
export function stableViewTokens(definition: string): string[] {
  const tokens = tokenize(definition, STANDARD_QUOTING);
  const words: string[] = [];
  let isInSize = false;
  tokens.forEach(({ kind, key, start, end }, at) => {
    const next = tokens[at + 1]?.key;
    if (isInSize) isInSize = key !== ')';
    else if (!NOT_KEPT.has(key) && !(key === 'not' && next === 'materialized')) {
      // A type's name is in quotes before, and bare after.
      const word = kind === 'quoted' ? definition.slice(start + 1, end - 1).toLowerCase() : key;
      words.push(...(word ? word.split(' ') : [definition.slice(start, end)]));
      isInSize = SIZED_TYPES.has(word) && next === '(';
    }
  });
  return words;
}
