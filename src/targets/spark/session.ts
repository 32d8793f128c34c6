import type { Text } from '../../diagnostics/index.js';
import type { Cell, Column, QueryResult, RowStream } from '../../sql/index.js';
import type { Draft, DraftOptions } from '../draft.js';
import type { CatalogRelation } from '../relations.js';
import type { Session } from '../session.js';
import { ensureSchema, findVolatile, readRelations, readStamp } from './introspection/catalog.js';
import { makerOf } from './private-names.js';
import { SparkDraft } from './publishing/draft.js';
import { isLeaseName } from './publishing/lease.js';
import { NO_RESULT, Runner } from './runner.js';
import type { SessionParts } from './session-parts.js';
import { statementsOf } from './sql/statement.js';

/** Work that was done without the lock is taken for abandoned after this long. */
const ABANDONED_MS = 24 * 3600_000;

export class SparkSession implements Session {
  private readonly runner: Runner;
  private lastDraft: Draft | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly parts: SessionParts,
    private readonly onClose: () => void,
  ) {
    this.runner = new Runner(parts);
  }

  async query(script: Text, parameters?: readonly Cell[]): Promise<QueryResult> {
    let result = NO_RESULT;
    for (const statement of statementsOf(script)) result = await this.runner.run(statement, parameters);
    return result;
  }

  describe(statement: Text): Promise<Column[]> {
    return this.runner.describe(statement);
  }

  stream(statement: Text, parameters?: readonly Cell[]): Promise<RowStream> {
    return this.runner.stream(statement, parameters);
  }

  /** Leaves out unpublished work. Every build starts here, so this is also where it clears up after earlier ones. */
  async relations(): Promise<CatalogRelation[]> {
    await this.parts.lease?.recoverAbandoned();
    const all = await readRelations(this.parts.driver, this.parts.dialect, this.parts.settings.catalog);
    await this.dropAbandoned(all.filter(({ name }) => makerOf(name)));
    return all.filter(({ name }) => !makerOf(name) && !isLeaseName(name));
  }

  async stamps(relations: readonly CatalogRelation[]): Promise<string[]> {
    const stamps: string[] = [];
    for (const relation of relations)
      stamps.push(await readStamp(this.parts.driver, this.parts.dialect.relationName(relation)));
    return stamps;
  }

  volatileFunctions(names: readonly string[]): Promise<Set<string>> {
    return findVolatile(this.parts.driver, names);
  }

  async ensureSchemas(schemas: readonly string[]): Promise<void> {
    const { driver, dialect } = this.parts;
    this.runner.refuseIfReading();
    for (const schema of schemas) await ensureSchema(driver, dialect.schemaName(schema));
    await driver.enterSchema();
  }

  async draft(options: DraftOptions = {}): Promise<Draft> {
    this.lastDraft = new SparkDraft(this.parts, this.runner, options);
    return this.lastDraft;
  }

  cancel(): Promise<void> {
    return this.parts.driver.cancel();
  }

  close(): Promise<void> {
    this.closing ??= this.leave();
    return this.closing;
  }

  private async leave(): Promise<void> {
    const { temporaries } = this.runner;
    await this.cancel();
    await this.lastDraft?.discard();
    for (const name of temporaries.names) await temporaries.drop(name).catch(() => undefined);
    await this.parts.driver.close();
    this.onClose();
  }

  /** The leases are read after the tables, so a table whose maker has none is certainly abandoned. */
  private async dropAbandoned(tables: readonly CatalogRelation[]): Promise<void> {
    const { driver, dialect, lease } = this.parts;
    if (!lease || tables.length === 0) return;
    const owners = await lease.owners();
    for (const table of tables) {
      const maker = makerOf(table.name);
      const isAbandoned =
        maker && (maker.heldLock ? !owners.has(maker.owner) : Date.now() - maker.startedAt > ABANDONED_MS);
      // It may be in a schema that this user cannot write to.
      if (isAbandoned) await driver.query(`DROP TABLE ${dialect.relationName(table)} PURGE`).catch(() => undefined);
    }
  }
}
