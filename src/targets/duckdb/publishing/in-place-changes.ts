import {
  mentionedWords,
  type QueryResult,
  quoteName,
  quoteString,
  type Relation,
  relationKey,
  STANDARD_QUOTING,
  statementRanges,
  Tokens,
} from '../../../sql/index.js';
import { alteredTable } from '../../draft-statement.js';
import type { DuckDBDialect } from '../dialect.js';
import { hasConstraints, indexAgain, indexedWords, withColumnType } from './table-definition.js';

const COPY = 'temp.main._slsb_copy';
const CHANGES_ROWS = new Set(['update', 'delete', 'merge', 'truncate', 'insert', 'with']);

interface Table {
  readonly relation: Relation;
  written: boolean;
  /** The indexes that the table has lost for now. */
  heldIndexes: { readonly statement: string; readonly comment: string | undefined }[];
}

/**
 * The tables that a draft changes in place. DuckDB cannot alter the columns of a table that has an index, nor alter or
 * index one after an UPDATE or DELETE, nor change the type of a column under a constraint. In those cases the table is
 * made anew with all its rows, defaults and comments, and gets back what was in the way afterwards.
 */
export class InPlaceChanges {
  private readonly tables = new Map<string, Table>();
  /** Gives a table its constraints back, once the ALTER that they were in the way of has run. */
  private pending: (() => Promise<void>) | undefined;

  constructor(
    private readonly dialect: DuckDBDialect,
    private readonly run: (statement: string) => Promise<QueryResult>,
  ) {}

  add(relation: Relation): void {
    const key = relationKey(this.dialect, relation);
    if (!this.tables.has(key)) this.tables.set(key, { relation, written: false, heldIndexes: [] });
  }

  forget(relation: Relation): void {
    this.tables.delete(relationKey(this.dialect, relation));
  }

  /** Gets the tables ready for `sql`. */
  async before(sql: string): Promise<void> {
    await this.settle();
    if (this.tables.size === 0) return;
    const tokens = new Tokens(sql, STANDARD_QUOTING);
    const ranges = statementRanges(tokens.code);
    for (const range of ranges) {
      await this.beforeIndex(tokens, range.from);
      const altered = alteredTable(tokens, range);
      if (!altered && !CHANGES_ROWS.has(tokens.key(range.from))) continue;
      const [name, schema] = altered?.parts.map(({ text }) => text.toLowerCase()).reverse() ?? [];
      const names = new Set(altered ? [name] : mentionedWords(tokens.slice(range).text, STANDARD_QUOTING));
      for (const table of this.tables.values()) {
        if (!names.has(table.relation.name.toLowerCase())) continue;
        if (!altered) table.written = true;
        else if (table.written || altered.action[0] !== 'add') {
          const at = tokens.skip(range.to - altered.action.length + 1, 'column');
          const retypes = altered.action[0] === 'alter' && tokens.key(tokens.skip(at + 1, 'set', 'data')) === 'type';
          const isSurelyIt = ranges.length === 1 && schema === table.relation.schema.toLowerCase();
          await this.remake(table, retypes && isSurelyIt ? tokens.identifier(at).text : undefined);
          if (altered.action[0] !== 'drop') continue;
          // As on PostgreSQL, an index goes with any of its columns.
          const dropped = tokens.identifier(tokens.skip(at, 'if', 'exists')).text.toLowerCase();
          table.heldIndexes = table.heldIndexes.filter(({ statement }) => !indexedWords(statement).includes(dropped));
        }
      }
    }
  }

  async finish(): Promise<void> {
    await this.settle();
    for (const { statement, comment } of [...this.tables.values()].flatMap(({ heldIndexes }) => heldIndexes)) {
      await this.run(statement);
      if (comment) await this.run(comment);
    }
  }

  private async holdIndexes({ relation, heldIndexes }: Table): Promise<void> {
    const read = (what: string) => this.catalog(what, 'duckdb_indexes()', relation);
    const [names, comments] = [await read('index_name'), await read("coalesce(comment, '')")];
    for (const [at, statement] of (await read('sql')).entries()) {
      const [name = '', text] = [names[at], comments[at]];
      const comment =
        text && `COMMENT ON INDEX ${this.dialect.relationName({ ...relation, name })} IS ${quoteString(text)}`;
      heldIndexes.push({ statement: indexAgain(statement, this.dialect.relationName(relation)), comment });
    }
  }

  private async beforeIndex(tokens: Tokens, from: number): Promise<void> {
    const keyword = tokens.skip(from + 1, 'unique');
    if (tokens.key(from) !== 'create' || tokens.key(keyword) !== 'index') return;
    const at = tokens.skip(keyword + 1, 'if', 'not', 'exists');
    const indexed = tokens.identifier(tokens.nameEnd(at + 2) - 1).text.toLowerCase();
    const isIt = `lower(index_name) = lower(${quoteString(tokens.identifier(at).text)})`;
    for (const table of this.tables.values()) {
      if (!table.written || table.relation.name.toLowerCase() !== indexed) continue;
      const found = await this.catalog('sql', 'duckdb_indexes()', table.relation, isIt);
      if (found.length === 0) await this.remake(table, undefined);
    }
  }

  private async settle(): Promise<void> {
    const { pending } = this;
    this.pending = undefined;
    await pending?.();
  }

  /** `retyped` is the column that is about to get another type. */
  private async remake(table: Table, retyped: string | undefined): Promise<void> {
    const { relation } = table;
    const [statement = ''] = await this.catalog('sql', 'duckdb_tables()', relation);
    const tokens = new Tokens(statement, STANDARD_QUOTING);
    const opener = tokens.code.find((token) => token.key === '(');
    if (!opener) return;
    const definition = statement.slice(opener.start);
    const indexes = await this.catalog('sql', 'duckdb_indexes()', relation);
    const isConstrained = retyped !== undefined && hasConstraints(definition);
    if (indexes.length === 0 && !table.written && !isConstrained) return;
    await this.holdIndexes(table);
    table.written = false;
    if (!isConstrained) return this.copy(relation, definition);
    await this.copy(relation, `AS FROM ${COPY} LIMIT 0`);
    this.pending = async () => {
      const column = `lower(column_name) = lower(${quoteString(retyped)})`;
      const [type = ''] = await this.catalog('data_type', 'duckdb_columns()', relation, column);
      await this.holdIndexes(table);
      await this.copy(relation, withColumnType(definition, retyped, type));
    };
  }

  async copy(relation: Relation, definition: string): Promise<void> {
    const name = this.dialect.relationName(relation);
    const commented = (catalog: string, what: string) => this.catalog(what, catalog, relation, 'comment IS NOT NULL');
    const [comment] = await commented('duckdb_tables()', 'comment');
    const columns = await commented('duckdb_columns()', 'column_name');
    const texts = await commented('duckdb_columns()', 'comment');
    const statements = [
      `CREATE OR REPLACE TEMPORARY TABLE ${COPY} AS FROM ${name}`,
      `CREATE OR REPLACE TABLE ${name} ${definition}`,
      ...(comment === undefined ? [] : [`COMMENT ON TABLE ${name} IS ${quoteString(comment)}`]),
      ...columns.map(
        (column, at) => `COMMENT ON COLUMN ${name}.${quoteName(column)} IS ${quoteString(texts[at] ?? '')}`,
      ),
      `INSERT INTO ${name} FROM ${COPY}`,
      `DROP TABLE ${COPY}`,
    ];
    await this.run(statements.join(';\n'));
  }

  async catalog(what: string, from: string, relation: Relation, condition = 'true'): Promise<string[]> {
    const { database, schema, name } = relation;
    const inDatabase = database === undefined ? 'current_database()' : quoteString(database);
    const { rows } = await this.run(`SELECT ${what} FROM ${from} WHERE lower(database_name) = lower(${inDatabase})
      AND lower(schema_name) = lower(${quoteString(schema)}) AND lower(table_name) = lower(${quoteString(name)}) AND ${condition}`);
    return rows.map(([cell]) => String(cell));
  }
}
