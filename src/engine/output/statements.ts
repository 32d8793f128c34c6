import type { Step } from '../../compile/index.js';
import { mapped, type Text } from '../../diagnostics/index.js';
import { type Quoting, quoteName, terminated } from '../../sql/index.js';

export function scriptOf(statements: readonly Text[], quoting: Quoting): string {
  return statements.map((statement) => `${terminated(statement, quoting).text.trim()}\n`).join('');
}

/** One comment line, whatever the text holds. */
export function comment(text: string): string {
  return `-- ${text.replace(/[\r\n]/g, ' ')}`;
}

export function stepSql({ sql, temporary }: Step): Text {
  return temporary ? mapped`CREATE TEMPORARY TABLE ${quoteName(temporary)} ${sql}` : sql;
}
