import {
  codeTokens,
  mentionedWords,
  type QueryResult,
  quoteString,
  type Relation,
  relationKey,
  STANDARD_QUOTING,
  statementRanges,
  Tokens,
} from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import { alteredTable } from '../../draft-statement.js';
import type { DuckDBDialect } from '../dialect.js';

const COPY = 'temp.main._slsb_copy';
const CHANGES_ROWS = new Set(['update', 'delete', 'merge', 'truncate', 'insert', 'with']);

/**
 * The tables that a draft changes in place. DuckDB cannot alter the columns of a table that has an index, nor commit
 * an ALTER that follows an UPDATE or DELETE. In those cases the table is first made anew, with its indexes held back.
 */
export class InPlaceChanges {
  private readonly tables = new Map<string, { readonly relation: Relation; written: boolean }>();
  private readonly heldIndexes = new Map<string, string[]>();

  constructor(
    private readonly dialect: DuckDBDialect,
    private readonly run: (statement: string) => Promise<QueryResult>,
  ) {}

  add(relation: Relation): void {
    const key = relationKey(this.dialect, relation);
    if (!this.tables.has(key) && !this.heldIndexes.has(key)) this.tables.set(key, { relation, written: false });
  }

  forget(relation: Relation): void {
    this.tables.delete(relationKey(this.dialect, relation));
    this.heldIndexes.delete(relationKey(this.dialect, relation));
  }

  /** Gets the tables ready for `sql`. */
  async before(sql: string): Promise<void> {
    if (this.tables.size === 0) return;
    const tokens = new Tokens(sql, STANDARD_QUOTING);
    for (const range of statementRanges(tokens.code)) {
      const altered = alteredTable(tokens, range);
      if (!altered && !CHANGES_ROWS.has(tokens.key(range.from))) continue;
      const names = new Set(
        altered
          ? [altered.parts.at(-1)?.text.toLowerCase()]
          : mentionedWords(tokens.slice(range).text, STANDARD_QUOTING),
      );
      for (const [key, table] of this.tables) {
        if (!names.has(table.relation.name.toLowerCase())) continue;
        if (!altered) table.written = true;
        else if (table.written || altered.action[0] !== 'add') await this.remake(key, table.relation, table.written);
      }
    }
  }

  async finish(): Promise<void> {
    for (const statement of [...this.heldIndexes.values()].flat()) {
      await this.run(statement.replace(/\bINDEX\b/, 'INDEX IF NOT EXISTS')).catch((thrown: unknown) => {
        const columnIsGone = thrown instanceof DatabaseError && /column/.test(thrown.message);
        if (!columnIsGone) throw thrown;
      });
    }
  }

  private async remake(key: string, relation: Relation, written: boolean): Promise<void> {
    const where = `database_name = current_database() AND lower(schema_name) = lower(${quoteString(relation.schema)})
      AND lower(table_name) = lower(${quoteString(relation.name)})`;
    const definitions = async (catalog: string) =>
      (await this.run(`SELECT sql FROM ${catalog} WHERE ${where}`)).rows.map(([sql]) => String(sql));
    const indexes = await definitions('duckdb_indexes()');
    if (indexes.length === 0 && !written) return;
    const [definition = ''] = await definitions('duckdb_tables()');
    const columns = codeTokens(definition, STANDARD_QUOTING).find((token) => token.key === '(');
    if (!columns) return;
    const name = this.dialect.relationName(relation);
    await this.run(`CREATE OR REPLACE TEMPORARY TABLE ${COPY} AS FROM ${name};
      CREATE OR REPLACE TABLE ${name} ${definition.slice(columns.start)};
      INSERT INTO ${name} FROM ${COPY};
      DROP TABLE ${COPY}`);
    this.tables.delete(key);
    this.heldIndexes.set(key, indexes);
  }
}
