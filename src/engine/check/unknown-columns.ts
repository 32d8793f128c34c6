import { type Diagnostic, type MappedText, SlsbError } from '../../diagnostics/index.js';
import type { Column, Queryable } from '../../targets/index.js';
import { isRefusal } from './binder.js';
import { codeTokens, type WrittenName, writtenNames } from './redirect.js';

const MOST_TRIES = 30;

/**
 * Binds a statement. A database stops at its first error, so where that is an unknown column, NULL takes the column's
 * place and the statement is bound again to find the next. Any other error after the first may be due to the NULL.
 */
export async function bindFully(database: Queryable, statement: MappedText): Promise<Column[]> {
  const found = new Map<string, Diagnostic>();
  for (let sql = statement, tries = 0; tries < MOST_TRIES; tries++) {
    try {
      const columns = await database.describe(sql);
      if (found.size === 0) return columns;
      break;
    } catch (thrown) {
      const [diagnostic] = isRefusal(thrown) ? thrown.diagnostics : [];
      const name = diagnostic && unknownColumn(sql, diagnostic);
      if (!name && found.size === 0) throw thrown;
      if (!name || !diagnostic) break;
      const earlier = found.get(lastPart(name));
      if (!earlier || byPlace(diagnostic, earlier) < 0) found.set(lastPart(name), diagnostic);
      sql = sql.edit([{ start: name.start, end: name.end, text: '(NULL)' }]);
    }
  }
  throw new SlsbError([...found.values()].sort(byPlace), 'failed');
}

function byPlace(a: Diagnostic, b: Diagnostic): number {
  return (a.span?.start ?? 0) - (b.span?.start ?? 0);
}

function unknownColumn(sql: MappedText, { message, span }: Diagnostic): WrittenName | undefined {
  if (!span || !/\bcolumn\b/.test(message) || !/\bnot (found|exist|have)\b/.test(message)) return undefined;
  const named = new Set(message.toLowerCase().split(/[^\p{L}\p{N}_]+/u));
  return writtenNames(sql.text, codeTokens(sql.text)).find((name) => {
    const place = named.has(lastPart(name)) ? sql.spanOf(name.start, name.end) : undefined;
    return place?.file === span.file && place.start <= span.start && span.start < place.end;
  });
}

function lastPart({ parts }: WrittenName): string {
  return parts.at(-1)?.text.toLowerCase() ?? '';
}
