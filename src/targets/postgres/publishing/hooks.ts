import { type Edit, type Text, textOf } from '../../../diagnostics/index.js';
import { quoteName, STANDARD_QUOTING, statementRanges, Tokens } from '../../../sql/index.js';
import type { PostgresDriver } from '../driver/driver.js';
import type { Staging } from './staging.js';

const NEEDS_CARE = /\b(?:grant|revoke|comment|statistics|drop)\b/i;

/** The statements of hooks that need more than their names redirected, while a draft has staged relations. */
export class Hooks {
  /**
   * To run once the staged relations are in place. GRANT, REVOKE and COMMENT run again, so that they count for more
   * than what was carried over. Statistics are made only then, when the old table has freed their names.
   */
  readonly afterSwap: string[] = [];

  constructor(
    private readonly driver: PostgresDriver,
    private readonly staging: Staging,
  ) {}

  /** The statement to run now. */
  async adapt(statement: Text): Promise<Text> {
    const sql = textOf(statement);
    if (!this.staging.inUse || !NEEDS_CARE.test(sql)) return statement;
    const edits: Edit[] = [];
    const tokens = new Tokens(statement, STANDARD_QUOTING);
    for (const { from, to } of statementRanges(tokens.code)) {
      const [start, end] = [tokens.start(from), tokens.end(to - 1)];
      const opening = tokens.keys({ from, to: Math.min(from + 4, to) }).join(' ');
      if (/^(grant|revoke|comment on (table|view|column)|create statistics)\b/.test(opening)) {
        this.afterSwap.push(sql.slice(start, end));
        if (opening.startsWith('create')) edits.push({ start, end, text: 'SELECT WHERE false' });
      } else if (opening === 'drop index if exists' && tokens.isWordOrQuoted(from + 4)) {
        const index = tokens.dottedName(from + 4);
        const schema = await this.stagingSchemaOfIndex(tokens.slice(index).text);
        if (schema) edits.push({ start: index.start, end: tokens.start(index.to - 1), text: `${quoteName(schema)}.` });
      }
    }
    return tokens.source.edit(edits);
  }

  /** Dropping the old table's index would lock readers out, and the index goes with that table anyway. */
  private async stagingSchemaOfIndex(index: string): Promise<string | undefined> {
    const [[schema, name] = []] = await this.driver.read(
      `SELECT n.nspname, c.relname FROM pg_index i JOIN pg_class c ON c.oid = i.indrelid
      JOIN pg_namespace n ON n.oid = c.relnamespace WHERE i.indexrelid = to_regclass($1)`,
      [index],
    );
    return name === undefined ? undefined : this.staging.schemaFor({ schema: String(schema), name: String(name) });
  }
}
