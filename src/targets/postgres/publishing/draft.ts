import { error, mapped, type Text, textOf } from '../../../diagnostics/index.js';
import type { Cell, Column, QueryResult, Relation } from '../../../sql/index.js';
import { codeTokens, type Index, quoteName, STANDARD_QUOTING } from '../../../sql/index.js';
import { DatabaseError } from '../../database-error.js';
import type { Draft, DraftOptions } from '../../draft.js';
import { asDefinition, withoutTransactionControl } from '../../draft-statement.js';
import type { CatalogRelation, RelationSpec, StampedRelation } from '../../relations.js';
import { batch, columnList, kindKeyword } from '../../standard-sql.js';
import type { TableData } from '../../table-data.js';
import { createStatement, qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { copyRows } from '../driver/protocol.js';
import type { SearchPath } from '../introspection/search-path.js';
import { readOwnStamps, readRowVersions } from '../introspection/stamps.js';
import { createPartitioned } from '../partitions/create.js';
import { withRoomForPartition } from '../partitions/new-partition.js';
import { notPartitionable, partitioningOf } from '../partitions/partitioning.js';
import type { SessionParts } from '../session-parts.js';
import type { Grants } from '../settings.js';
import { definitionBeside } from './beside.js';
import { CarriedAccess } from './carried-access.js';
import type { Exports } from './exports.js';
import { grantStatements } from './grants.js';
import { Hooks } from './hooks.js';
import { InPlaceChanges } from './in-place-changes.js';
import { Inherited } from './inherited.js';
import { Reach } from './reach.js';
import type { Staging } from './staging.js';
import { Swap } from './swap.js';

/** From here on, what reads a new table is planned badly enough without statistics to repay an ANALYZE. */
const WORTH_ANALYZING = 50_000;

/**
 * One transaction. A relation that replaces another is staged, and swapped in at the end, or before the first statement
 * that might not reach it where it is. A new one is built in its place, where nobody sees it before the commit either.
 */
export class PostgresDraft implements Draft {
  private readonly driver: PostgresDriver;
  private readonly inPlaceChanges: InPlaceChanges;
  private readonly reach: Reach;
  private readonly access: CarriedAccess;
  private readonly hooks: Hooks;
  private readonly inherited: Inherited;
  /** The relations that this draft made, and that have their own names by now. */
  private readonly madeInPlace = new Set<string>();
  private readonly temporaries = new Set<string>();
  private readonly grants = new Map<string, { relation: Relation; grants: Grants }>();
  private warnings: Swap['warnings'] = [];
  /** Sets the search path that the session had before any hook of this draft. */
  private readonly firstPath: string;
  private readonly earlySwaps: Swap[] = [];
  private swapping = Promise.resolve();
  private finishing: Promise<void> | undefined;
  private open = true;

  constructor(
    private readonly parts: SessionParts,
    private readonly options: DraftOptions,
    private readonly searchPath: SearchPath,
    private readonly staging: Staging,
    /** Without it, `COPY … TO` writes at once. */
    private readonly exports?: Exports,
  ) {
    this.driver = parts.driver;
    this.inPlaceChanges = new InPlaceChanges(this.driver, staging, parts.settings);
    this.reach = new Reach(this.driver, staging);
    this.access = new CarriedAccess(this.driver);
    this.hooks = new Hooks(this.driver, staging, this.access);
    this.inherited = new Inherited(this.driver);
    this.firstPath = staging.restorePath;
  }

  async query(statement: Text, parameters?: readonly Cell[]): Promise<QueryResult> {
    const text = withoutTransactionControl(this.exports?.adapt(statement) ?? statement, STANDARD_QUOTING);
    // A change of columns may be undone, so no swap may fall between its ALTER and the statement after that.
    await this.inPlaceChanges.before('');
    await this.swapUnlessReached(text);
    const { version } = this.staging;
    await this.inPlaceChanges.before(textOf(text));
    if (this.staging.version !== version) await this.swapUnlessReached(text);
    const sql = this.staging.redirect(await this.hooks.adapt(text));
    const result = await withRoomForPartition(this.driver, sql, this.madeInPlace, () =>
      this.inherited.run(sql, () => this.driver.query(sql, parameters)),
    );
    if (this.searchPath.note(text)) await this.driver.send(this.staging.follow(await this.searchPath.read()));
    return result;
  }

  async describe(statement: Text): Promise<Column[]> {
    const text = withoutTransactionControl(statement, STANDARD_QUOTING);
    // Nothing runs, so all that matters is what the names mean.
    if (this.staging.beside) await this.swapUnlessReached(text);
    await this.driver.send('SAVEPOINT slsb_describe');
    try {
      return await this.driver.describe(this.staging.redirect(text));
    } finally {
      await this.driver.send('ROLLBACK TO slsb_describe; RELEASE slsb_describe');
    }
  }

  async create(spec: RelationSpec): Promise<number | undefined> {
    const { relation, kind } = spec;
    this.refuseLongName(relation.name);
    this.inPlaceChanges.forget(relation);
    const partitioning = kind === 'table' ? partitioningOf(spec.config?.partition_by) : undefined;
    if (partitioning && !isQuery(spec.definition)) throw notPartitionable();
    // Partitions are taken over from the table that has the name.
    if (this.staging.get(relation) && (partitioning || this.staging.all.some(({ root }) => root))) await this.swap();
    await this.swapUnlessDefined(kind, spec.definition);
    const earlier = this.staging.get(relation);
    const isNew = spec.replaces === undefined && !this.madeInPlace.has(qualified(relation)) && !earlier;
    // Without the lock, a name taken in place could hold up a build that wants it too.
    const inPlace = isNew && this.parts.lock !== undefined;
    const { place, statements } = inPlace ? { place: relation, statements: [] } : this.staging.prepare(relation);
    const staged = { relation, place, kind };
    // A query that names the relation reads the old one, but a foreign key to itself means the new one.
    if (!inPlace && !earlier && /\breferences\b/i.test(textOf(spec.definition)) && !isQuery(spec.definition)) {
      this.staging.add(staged);
    }
    const isBeside = place.name !== relation.name && !isQuery(spec.definition);
    const definition = isBeside ? definitionBeside(spec.definition, staged) : this.staging.redirect(spec.definition);
    const made = { ...spec, definition };
    let count: number | undefined;
    if (partitioning) {
      await this.run(statements);
      count = await createPartitioned(this.driver, made, partitioning, place, inPlace ? undefined : this.staging);
    } else {
      const interim = earlier ? { ...place, name: '_slsb_new' } : place;
      count = await this.run([...statements, createStatement(made, interim)]);
      if (earlier) {
        await this.driver.send(`DROP ${kindKeyword(earlier.kind)} ${qualified(earlier.place)};
          ALTER TABLE ${qualified(interim)} RENAME TO ${quoteName(place.name)}`);
      }
    }
    if (inPlace) this.madeInPlace.add(qualified(relation));
    else this.staging.add(staged);
    this.warnings = this.warnings.filter(({ subject }) => qualified(subject) !== qualified(relation));
    await this.grant(relation, {});
    await this.analyze(qualified(place), count);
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
    const written = hasRows ? this.columnsFor(contents) : asDefinition(contents, STANDARD_QUOTING);
    await this.swapUnlessDefined('table', written);
    const definition = this.staging.redirect(written);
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
    // An index is named after its table.
    if (this.placeOf(relation).name !== relation.name) await this.swap();
    await this.driver.send(this.parts.dialect.indexStatement(this.placeOf(relation), index));
  }

  async grant(relation: Relation, grants: Grants): Promise<void> {
    const all = { ...(this.grants.get(qualified(relation))?.grants ?? this.parts.settings.grants), ...grants };
    if (Object.keys(all).length > 0) this.grants.set(qualified(relation), { relation, grants: all });
  }

  async stamps(relations: readonly StampedRelation[]): Promise<string[]> {
    const staged = relations.flatMap((relation) => {
      const place = this.staging.placeFor(relation);
      return place ? { ...relation, schema: place.schema, name: place.name } : [];
    });
    const known = await readRowVersions(this.driver, staged);
    await this.finish();
    return readOwnStamps(this.driver, relations, this.firstPath, known);
  }

  async publish(bookkeeping: readonly string[]): Promise<void> {
    await this.finish();
    await this.parts.lock?.confirm();
    for (const copy of this.exports?.postponed ?? []) await this.driver.query(copy);
    await this.driver.commit(bookkeeping);
    this.open = false;
    for (const { warning, subject } of this.warnings) this.options.onWarning?.(warning, subject);
  }

  async discard(): Promise<void> {
    if (!this.open) return;
    this.open = false;
    await this.driver.rollBack();
  }

  /** Does all of publishing but the commit. */
  private finish(): Promise<void> {
    this.finishing ??= (async () => {
      if (this.parts.access === 'read') throw new DatabaseError(error('cannot publish in a read-only session'));
      await this.swapping;
      await this.parts.lock?.confirm();
      const drops = [...this.temporaries].map((name) => `DROP TABLE IF EXISTS ${temporaryName(name)}`);
      await (this.staging.inUse ? this.swap(drops, false) : this.run(drops));
      await this.run([...this.access.closing, ...(await this.inherited.repeatedIndexDrops())]);
      for (const swap of this.earlySwaps) await swap.settle();
      if (this.grants.size > 0) await this.run(await grantStatements(this.driver, [...this.grants.values()]));
    })();
    return this.finishing;
  }

  private async swapUnlessReached(statement: Text): Promise<void> {
    if (this.staging.inUse && !(await this.reach.isProved(statement))) await this.swap();
  }

  private async swapUnlessDefined(kind: RelationSpec['kind'], definition: Text): Promise<void> {
    if (this.staging.inUse) await this.swapUnlessReached(`CREATE ${kind} _slsb_new ${textOf(definition)}`);
  }

  /** Gives every staged relation its own name. Readers of those wait from here until the transaction ends. */
  private async swap(opening: readonly string[] = [], early = true): Promise<void> {
    const swap = new Swap(this.driver, this.staging, this.access, this.parts.settings, this.options);
    const relations = this.staging.all.map(({ relation }) => relation);
    // After a swap that failed halfway, nothing may be published.
    this.swapping = this.swapping.then(() => swap.run(opening, early));
    await this.swapping;
    this.staging.clear();
    if (early) this.earlySwaps.push(swap);
    for (const relation of relations) this.madeInPlace.add(qualified(relation));
    this.warnings.push(...swap.warnings);
    const later = this.hooks.takeLater(swap.refilled);
    if (early || (later.length > 0 && swap.refilled.length > 0)) await this.inherited.learn(relations, swap.refilled);
    for (const statement of later) await this.inherited.run(statement, () => this.driver.send(statement));
  }

  private placeOf(relation: Relation): Relation {
    return this.staging.get(relation)?.place ?? relation;
  }

  /** Gives the row count of the last statement. */
  private async run(statements: readonly Text[]): Promise<number | undefined> {
    if (statements.length === 0) return undefined;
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
  return codeTokens(textOf(definition), STANDARD_QUOTING).some(
    ({ key }, at) => key === 'select' || (at === 0 && key === 'as'),
  );
}
