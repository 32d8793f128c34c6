import { error, mapped, type Text, textOf } from '../../../diagnostics/index.js';
import type { Cell, Column, QueryResult, Relation } from '../../../sql/index.js';
import { codeTokens, type Index, quoteName, STANDARD_QUOTING } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import type { Draft, DraftOptions } from '../../draft.js';
import { asDefinition, withoutTransactionControl } from '../../draft-statement.js';
import type { CatalogRelation, RelationSpec } from '../../relations.js';
import { batch, columnList, kindKeyword } from '../../standard-sql.js';
import type { TableData } from '../../table-data.js';
import { createStatement, qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { copyRows } from '../driver/protocol.js';
import type { SearchPath } from '../introspection/search-path.js';
import type { SessionParts } from '../session-parts.js';
import type { Grants } from '../settings.js';
import { grantStatements } from './grants.js';
import { Hooks } from './hooks.js';
import { InPlaceChanges } from './in-place-changes.js';
import type { Staging } from './staging.js';
import { Swap } from './swap.js';

/** From here on, what reads a new table is planned badly enough without statistics to repay an ANALYZE. */
const WORTH_ANALYZING = 50_000;

/**
 * One transaction. A relation that replaces another is built in a staging schema and swapped in at the end; a new one
 * is built in its place, where nobody sees it before the commit either.
 */
export class PostgresDraft implements Draft {
  private readonly driver: PostgresDriver;
  private readonly inPlaceChanges: InPlaceChanges;
  private readonly hooks: Hooks;
  private readonly madeInPlace = new Set<string>();
  private readonly temporaries = new Set<string>();
  private readonly grants = new Map<string, { relation: Relation; grants: Grants }>();
  private open = true;

  constructor(
    private readonly parts: SessionParts,
    private readonly options: DraftOptions,
    private readonly searchPath: SearchPath,
    private readonly staging: Staging,
  ) {
    this.driver = parts.driver;
    this.inPlaceChanges = new InPlaceChanges(this.driver, this.staging);
    this.hooks = new Hooks(this.driver, this.staging);
  }

  async query(statement: Text, parameters?: readonly Cell[]): Promise<QueryResult> {
    const text = withoutTransactionControl(statement, STANDARD_QUOTING);
    await this.inPlaceChanges.before(textOf(text));
    const result = await this.driver.query(this.staging.redirect(await this.hooks.adapt(text)), parameters);
    if (this.searchPath.note(text)) await this.driver.send(this.staging.follow(await this.searchPath.read()));
    return result;
  }

  async describe(statement: Text): Promise<Column[]> {
    await this.driver.send('SAVEPOINT slsb_describe');
    try {
      return await this.driver.describe(this.staging.redirect(withoutTransactionControl(statement, STANDARD_QUOTING)));
    } finally {
      await this.driver.send('ROLLBACK TO slsb_describe; RELEASE slsb_describe');
    }
  }

  async create(spec: RelationSpec): Promise<number | undefined> {
    const { relation, kind } = spec;
    this.refuseLongName(relation.name);
    this.inPlaceChanges.forget(relation);
    const isNew = spec.replaces === undefined && !this.madeInPlace.has(qualified(relation));
    const earlier = this.staging.get(relation);
    let count: number | undefined;
    // Without the lock, a name taken in place could hold up a build that wants it too.
    if (isNew && !earlier && this.parts.lock) {
      count = await this.run([
        createStatement({ ...spec, definition: this.staging.redirect(spec.definition) }, relation),
      ]);
      this.madeInPlace.add(qualified(relation));
    } else {
      const { place, statements } = this.staging.prepare(relation);
      // A query that names the relation reads the old one, but a foreign key to itself means the new one.
      if (!earlier && /\breferences\b/i.test(textOf(spec.definition)) && !isQuery(spec.definition)) {
        this.staging.add({ relation, place, kind });
      }
      const definition = this.staging.redirect(spec.definition);
      const interim = earlier ? { ...place, name: '_slsb_new' } : place;
      count = await this.run([...statements, createStatement({ ...spec, definition }, interim)]);
      if (earlier) {
        await this.driver.send(`DROP ${kindKeyword(earlier.kind)} ${qualified(place)};
          ALTER TABLE ${qualified(interim)} RENAME TO ${quoteName(place.name)}`);
      }
      this.staging.add({ relation, place, kind });
    }
    await this.grant(relation, {});
    await this.analyze(qualified(this.placeOf(relation)), count);
    return count;
  }

  async load(relation: Relation, data: TableData, replaces?: CatalogRelation['kind']): Promise<number> {
    await this.create({ relation, kind: 'table', definition: this.columnsFor(data), replaces });
    return this.fill(qualified(this.placeOf(relation)), data);
  }

  async amend(relation: Relation): Promise<void> {
    if (!this.staging.get(relation) && !this.madeInPlace.has(qualified(relation))) this.inPlaceChanges.add(relation);
    await this.grant(relation, {});
  }

  async createTemporary(name: string, contents: Text | TableData): Promise<void> {
    this.refuseLongName(name);
    const hasRows = typeof contents !== 'string' && 'batches' in contents;
    const definition = hasRows
      ? this.columnsFor(contents)
      : this.staging.redirect(asDefinition(contents, STANDARD_QUOTING));
    if (this.temporaries.has(name)) await this.dropTemporary(name);
    const count = await this.run([mapped`CREATE TEMPORARY TABLE ${quoteName(name)} ${definition}`]);
    this.temporaries.add(name);
    await (hasRows ? this.fill(temporaryName(name), contents) : this.analyze(temporaryName(name), count));
  }

  async dropTemporary(name: string): Promise<void> {
    await this.driver.send(`DROP TABLE IF EXISTS ${temporaryName(name)}`);
    this.temporaries.delete(name);
  }

  async index(relation: Relation, index: Index): Promise<void> {
    await this.driver.send(this.parts.dialect.indexStatement(this.placeOf(relation), index));
  }

  async grant(relation: Relation, grants: Grants): Promise<void> {
    const all = { ...(this.grants.get(qualified(relation))?.grants ?? this.parts.settings.grants), ...grants };
    if (Object.keys(all).length > 0) this.grants.set(qualified(relation), { relation, grants: all });
  }

  async publish(bookkeeping: readonly string[]): Promise<void> {
    const { access, lock, settings } = this.parts;
    if (access === 'read') throw new DatabaseError(error('cannot publish in a read-only session'));
    await lock?.confirm();
    const opening = [
      ...[...this.temporaries].map((name) => `DROP TABLE IF EXISTS ${temporaryName(name)}`),
      ...bookkeeping,
    ];
    const commit = async (statements: readonly Text[]) => {
      let closing = statements;
      if (this.grants.size > 0) {
        await this.driver.send(batch(statements));
        closing = await grantStatements(this.driver, [...this.grants.values()]);
      }
      await this.driver.commit(closing);
      this.open = false;
    };
    if (!this.staging.inUse) return commit(opening);
    const swap = new Swap(this.driver, this.staging, settings, this.options);
    await swap.run(opening, (moves) => commit([...moves, ...this.hooks.afterSwap]));
  }

  async discard(): Promise<void> {
    if (!this.open) return;
    this.open = false;
    await this.driver.rollBack();
  }

  private placeOf(relation: Relation): Relation {
    return this.staging.get(relation)?.place ?? relation;
  }

  /** Gives the row count of the last statement. */
  private async run(statements: readonly Text[]): Promise<number | undefined> {
    return (await this.driver.send(batch(statements))).at(-1)?.rowCount ?? undefined;
  }

  private async fill(table: string, data: TableData): Promise<number> {
    const count = await this.driver.use('', (client) => copyRows(client, table, data));
    await this.analyze(table, count);
    return count;
  }

  private async analyze(table: string, count = 0): Promise<void> {
    if (count >= WORTH_ANALYZING) await this.driver.send(`ANALYZE ${table}`);
  }

  private columnsFor(data: TableData): string {
    for (const { name } of data.columns) this.refuseLongName(name);
    return columnList(this.parts.dialect, data);
  }

  /** PostgreSQL would cut the name short without a word. */
  private refuseLongName(name: string): void {
    const problem = this.parts.dialect.nameProblem(name);
    if (problem) throw new DatabaseError(error(problem, { hint: 'choose a shorter name' }));
  }
}

function temporaryName(name: string): string {
  return `pg_temp.${quoteName(name)}`;
}

function isQuery(definition: Text): boolean {
  return codeTokens(textOf(definition), STANDARD_QUOTING).some(({ key }) => key === 'select');
}
