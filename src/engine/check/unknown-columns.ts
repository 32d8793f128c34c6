import { type Diagnostic, type MappedText, SlsbError } from '../../diagnostics/index.js';
import { type DottedName, type Quoting, Tokens } from '../../sql/index.js';
import { type Column, DatabaseError } from '../../targets/index.js';
import type { Binder } from './binder.js';

const MOST_TRIES = 30;

/**
 * Binds a statement. A database stops at its first error, so where that is an unknown column, NULL takes the column's
 * place and the statement is bound again to find the next. Any other error after the first may be due to the NULL.
 */
export async function bindFully(binder: Binder, statement: MappedText): Promise<Column[]> {
  const found = new Map<string, Diagnostic>();
  for (let sql = statement, tries = 0; tries < MOST_TRIES; tries++) {
    try {
      const columns = await binder.describe(sql);
      if (found.size === 0) return columns;
      break;
    } catch (thrown) {
      const [diagnostic] = thrown instanceof DatabaseError && !thrown.transient ? thrown.diagnostics : [];
      const name = diagnostic && unknownColumn(sql, binder.quoting, diagnostic);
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

function unknownColumn(sql: MappedText, quoting: Quoting, { message, span }: Diagnostic): DottedName | undefined {
  if (!span || !/\bcolumn\b/.test(message) || !/\bnot (found|exist|have)\b/.test(message)) return undefined;
  const named = new Set(message.toLowerCase().split(/[^\p{L}\p{N}_]+/u));
  return new Tokens(sql, quoting).dottedNames().find((name) => {
    const place = named.has(lastPart(name)) ? sql.spanOf(name.start, name.end) : undefined;
    return place?.file === span.file && place.start <= span.start && span.start < place.end;
  });
}

function lastPart({ parts }: DottedName): string {
  return parts.at(-1)?.text.toLowerCase() ?? '';
}
