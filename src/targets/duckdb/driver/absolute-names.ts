import type { Text } from '../../../diagnostics/index.js';
import { quoteName, STANDARD_QUOTING, Tokens } from '../../../sql/index.js';
import type { DuckDBSettings } from '../settings.js';

const BEFORE_TABLE = new Set(['from', 'join', 'into', 'table', 'view', 'update', 'exists', 'analyze', 'describe']);

/** DuckDB refuses `shop.orders` when both the database and a schema are called `shop`. */
export function withAbsoluteNames(statement: Text, { database, schema }: DuckDBSettings): Text {
  if (database.toLowerCase() !== schema.toLowerCase()) return statement;
  const tokens = new Tokens(statement, STANDARD_QUOTING);
  const edits = tokens.dottedNames().flatMap(({ parts, from, start }) => {
    const isAmbiguous = parts.length === 2 && parts[0]?.text.toLowerCase() === database.toLowerCase();
    return isAmbiguous && BEFORE_TABLE.has(tokens.key(from - 1))
      ? { start, end: start, text: `${quoteName(database)}.` }
      : [];
  });
  return tokens.source.edit(edits);
}
