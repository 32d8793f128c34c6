import { error, messageOf, warning } from '../../../diagnostics/index.js';
import { foldAscii, type Naming, quoteString, type Relation, STANDARD_QUOTING, Tokens } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import type { DraftOptions } from '../../draft.js';

const HELD_BY_KEY = /entries that depend on it|is main key table/;

/** What a draft does on behalf of `ForeignKeys`. */
export interface KeyHost {
  run(statement: string): Promise<unknown>;
  readonly tables: {
    /** The values of `what` in the rows of a catalog function that are about the relation. */
    catalog(what: string, from: string, relation: Relation, condition?: string): Promise<string[]>;
    /** Makes a table anew from this column list, with its rows and comments. */
    copy(relation: Relation, definition: string): Promise<void>;
  };
  /** Brings the transaction back to where it was before a statement failed. */
  recover(): Promise<void>;
}

interface Loosened {
  readonly relation: Relation;
  /** With its keys. */
  readonly definition: string;
  readonly replaced: Relation;
}

/**
 * DuckDB cannot replace a table that a foreign key refers to, nor drop or add such a key. So the tables that hold one are
 * made anew without it, and once more with it when the draft is published. A key never leaves its schema.
 */
export class ForeignKeys {
  /** Each comes before the tables that it refers to. */
  private loosened: Loosened[] = [];
  private readonly warnings: Parameters<NonNullable<DraftOptions['onWarning']>>[] = [];

  constructor(
    private readonly host: KeyHost,
    private readonly naming: Naming,
    private readonly options: DraftOptions = {},
  ) {}

  /** Runs the work that replaces a relation. Nothing is looked up unless DuckDB refuses. */
  async replacing<T>(relation: Relation, work: () => Promise<T>): Promise<T> {
    if (this.loosened.length > 0) this.loosened = this.loosened.filter((one) => !isSame(one.relation, relation));
    try {
      return await work();
    } catch (thrown) {
      if (!HELD_BY_KEY.test(messageOf(thrown))) throw thrown;
      await this.host.recover();
      await this.loosenReferrers(relation, relation, new Set([foldAscii(relation.name)]));
      // A table remembers its referrers even when they are gone, which stops a DROP but not this.
      await this.redefine(relation, await this.definitionOf(relation));
      return work();
    }
  }

  /** Gives the keys back. A table that slsb will rebuild may go without until then. */
  async restore(): Promise<void> {
    for (const { relation, definition, replaced } of this.loosened.splice(0).reverse()) {
      try {
        await this.redefine(relation, definition);
      } catch (thrown) {
        if (!(thrown instanceof DatabaseError) || thrown.transient) throw thrown;
        const [table, parent] = [this.naming.relationName(relation), this.naming.relationName(replaced)];
        if (!this.options.isManaged?.(relation)) {
          const hint = 'the old version stays; keep the key and the rows that it refers to, or drop that table first';
          throw new DatabaseError(
            error(`the new ${parent} would break a foreign key of ${table}: ${thrown.message}`, { hint }),
          );
        }
        await this.host.recover();
        const message = `${table} has lost a foreign key, which does not hold for the new ${parent}`;
        this.warnings.push([warning(message, { hint: `build ${relation.name} with --full-refresh` }), relation]);
      }
    }
  }

  /** Follows the commit. */
  report(): void {
    for (const [diagnostic, subject] of this.warnings) this.options.onWarning?.(diagnostic, subject);
  }

  /** `parents` are the names of the tables that are about to be made anew. */
  private async loosenReferrers(parent: Relation, replaced: Relation, parents: Set<string>): Promise<void> {
    const referrers = `(SELECT database_name, schema_name, referenced_table AS table_name, table_name AS referrer
      FROM duckdb_constraints() WHERE constraint_type = 'FOREIGN KEY')`;
    const isOther = `lower(referrer) <> lower(${quoteString(parent.name)})`;
    for (const name of await this.host.tables.catalog('DISTINCT referrer', referrers, parent, isOther)) {
      const relation = { ...parent, name };
      await this.loosenReferrers(relation, replaced, parents.add(foldAscii(name)));
      const definition = await this.definitionOf(relation);
      if (!this.loosened.some((one) => isSame(one.relation, relation)))
        this.loosened.push({ relation, definition, replaced });
      await this.redefine(relation, withoutKeysTo(parents, definition));
    }
  }

  private async definitionOf(relation: Relation): Promise<string> {
    const [statement = ''] = await this.host.tables.catalog('sql', 'duckdb_tables()', relation);
    const tokens = new Tokens(statement, STANDARD_QUOTING);
    return statement.slice(tokens.code.find(({ key }) => key === '(')?.start);
  }

  private async redefine(relation: Relation, definition: string): Promise<void> {
    const indexes = await this.host.tables.catalog('sql', 'duckdb_indexes()', relation);
    await this.host.tables.copy(relation, definition);
    for (const statement of indexes) await this.host.run(statement);
  }
}

function isSame(a: Relation, b: Relation): boolean {
  return a.database === b.database && foldAscii(`${a.schema}\0${a.name}`) === foldAscii(`${b.schema}\0${b.name}`);
}

/** The catalog writes each key as an item of its own, `FOREIGN KEY (…) REFERENCES table(…)`. */
function withoutKeysTo(tables: ReadonlySet<string>, definition: string): string {
  const tokens = new Tokens(definition, STANDARD_QUOTING);
  const kept = tokens.split(tokens.inside(0)).filter((item) => {
    if (!tokens.match(item.from, 'foreign', 'key')) return true;
    const at = tokens.find(item, (index) => tokens.key(index) === 'references');
    return !tables.has(foldAscii(tokens.identifier(tokens.nameEnd(at + 1) - 1).text));
  });
  return `(${kept.map((item) => tokens.slice(item).text).join(', ')})`;
}
