import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { mapped, type Text, textOf } from '../../../diagnostics/index.js';
import type { Cell, Column, QueryResult, Relation } from '../../../sql/index.js';
import { type Index, quoteName, quoteString, readQuery, relationKey, STANDARD_QUOTING } from '../../../sql/index.js';
import type { Draft, DraftOptions } from '../../draft.js';
import { asDefinition, withoutTransactionControl } from '../../draft-statement.js';
import type { CatalogRelation, RelationKind, RelationSpec } from '../../relations.js';
import { columnList } from '../../standard-sql.js';
import type { TableData } from '../../table-data.js';
import type { DraftFiles } from '../../transfer/draft-files.js';
import type { DuckDBDialect } from '../dialect.js';
import type { DuckDBDriver } from '../driver/driver.js';
import { type LoadedTable, loadRows } from '../load.js';
import type { DuckDBSettings } from '../settings.js';
import { Exports } from './exports.js';
import { ForeignKeys } from './foreign-keys.js';
import type { HeldFiles } from './held-files.js';
import { InPlaceChanges } from './in-place-changes.js';

/** One transaction. DuckDB's catalog is transactional, so relations are replaced under their own names. */
export class DuckDBDraft implements Draft {
  private readonly made = new Map<string, RelationKind>();
  private readonly temporaries = new Set<string>();
  /** Everything done so far. DuckDB has no savepoints, so this is the only way back into an aborted transaction. */
  private readonly journal: (() => Promise<unknown>)[] = [];
  private readonly inPlaceChanges: InPlaceChanges;
  private readonly foreignKeys: ForeignKeys;
  private readonly exports: Exports | undefined;
  private readonly scratchFolders: string[] = [];
  /** Whether it has made or changed a relation of an attached database. */
  private isAttached = false;
  private open = true;

  readonly files: DraftFiles = {
    scratchFolder: () => {
      const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'slsb-draft-'));
      this.scratchFolders.push(folder);
      return folder;
    },
    writeParquet: async (query, file) => {
      const rows = this.exports?.areWaiting ? await this.exports.seenBy(query) : query;
      await this.driver.query(mapped`COPY (${rows}) TO ${quoteString(file)} (FORMAT parquet)`);
    },
    redefineOnceWritten: (view) => {
      for (const statement of this.dialect.createStatements(view)) this.exports?.repeat(view.relation.name, statement);
    },
  };

  /** Without `files`, a file is written at once. */
  constructor(
    private readonly driver: DuckDBDriver,
    private readonly dialect: DuckDBDialect,
    settings: DuckDBSettings,
    files: HeldFiles | undefined,
    options?: DraftOptions,
  ) {
    this.exports = files && new Exports(driver, settings, files, this);
    this.inPlaceChanges = new InPlaceChanges(dialect, (statement) => this.run(statement));
    const host = { tables: this.inPlaceChanges, run: (sql: string) => this.run(sql), recover: () => this.replay() };
    this.foreignKeys = new ForeignKeys(host, dialect, options);
  }

  async query(statement: Text, parameters?: readonly Cell[]): Promise<QueryResult> {
    const sent = withoutTransactionControl(statement, STANDARD_QUOTING);
    const exporting = this.exports?.take(sent, parameters);
    if (exporting) return exporting;
    await this.inPlaceChanges.before(textOf(sent));
    return this.run(sent, parameters);
  }

  async describe(statement: Text): Promise<Column[]> {
    try {
      const sent = withoutTransactionControl(statement, STANDARD_QUOTING);
      return await this.driver.describe(this.exports?.areWaiting ? await this.exports.seenBy(sent) : sent);
    } catch (thrown) {
      await this.driver.execute('SELECT 1').catch(() => this.replay());
      throw thrown;
    }
  }

  async create(spec: RelationSpec): Promise<number | undefined> {
    const key = relationKey(this.dialect, spec.relation);
    const replaces = this.made.get(key) ?? spec.replaces;
    this.isAttached ||= spec.relation.database !== undefined;
    this.inPlaceChanges.forget(spec.relation);
    let count: number | undefined;
    if (replaces === 'view' && spec.kind === 'table') count = await this.replaceView(spec);
    else {
      for (const statement of this.dialect.createStatements({ ...spec, replaces })) {
        count = (await this.foreignKeys.replacing(spec.relation, () => this.run(statement))).changed;
      }
    }
    this.made.set(key, spec.kind);
    return count;
  }

  async load(relation: Relation, data: TableData, replaces?: CatalogRelation['kind']): Promise<number> {
    await this.create({ relation, kind: 'table', definition: columnList(this.dialect, data), replaces });
    return this.fill({ ...relation, sql: this.dialect.relationName(relation), temporary: false }, data);
  }

  async amend(relation: Relation): Promise<void> {
    this.isAttached ||= relation.database !== undefined;
    if (!this.made.has(relationKey(this.dialect, relation))) this.inPlaceChanges.add(relation);
  }

  async createTemporary(name: string, contents: Text | TableData): Promise<void> {
    const hasRows = typeof contents !== 'string' && 'batches' in contents;
    const definition = hasRows ? columnList(this.dialect, contents) : asDefinition(contents, STANDARD_QUOTING);
    await this.run(mapped`CREATE OR REPLACE TEMPORARY TABLE ${quoteName(name)} ${definition}`);
    this.temporaries.add(name);
    if (hasRows) await this.fill({ sql: temporaryName(name), schema: 'main', name, temporary: true }, contents);
  }

  async dropTemporary(name: string): Promise<void> {
    await this.run(`DROP TABLE IF EXISTS ${temporaryName(name)}`);
    this.temporaries.delete(name);
  }

  async index(relation: Relation, index: Index): Promise<void> {
    await this.query(this.dialect.indexStatement(relation, index));
  }

  async grant(): Promise<void> {}

  async publish(bookkeeping: readonly string[]): Promise<void> {
    await this.inPlaceChanges.finish();
    await this.foreignKeys.restore();
    const drops = [...this.temporaries].map((name) => `DROP TABLE IF EXISTS ${temporaryName(name)}`);
    // A transaction writes to one database, and the state is in the main one. Without its record a node is built again.
    const commit = () => this.driver.commit([...(this.isAttached ? [] : bookkeeping), ...drops]);
    await (this.exports?.areWaiting ? this.exports.publish(commit) : commit());
    this.end();
    if (this.isAttached) for (const statement of bookkeeping) await this.driver.execute(statement);
    this.foreignKeys.report();
  }

  async discard(): Promise<void> {
    if (!this.open) return;
    this.open = false;
    await this.driver.rollBack();
    this.exports?.discard();
    this.end();
  }

  private end(): void {
    this.open = false;
    for (const folder of this.scratchFolders.splice(0)) fs.rm(folder, { recursive: true, force: true }, () => {});
  }

  /** The view must go before the table can have its name, but the table's query may read the view. */
  private async replaceView({ relation, definition }: RelationSpec): Promise<number | undefined> {
    const name = this.dialect.relationName(relation);
    const interim = this.dialect.relationName({ ...relation, name: '_slsb_new' });
    const readsItself = readQuery(definition, STANDARD_QUOTING).relations.some(
      ({ parts }) => this.dialect.key(parts.at(-1)?.text ?? '') === this.dialect.key(relation.name),
    );
    if (readsItself) await this.run(mapped`CREATE TABLE ${interim} ${definition}`);
    await this.run(`DROP VIEW IF EXISTS ${name}`);
    const { changed } = await this.run(mapped`CREATE TABLE ${name} ${readsItself ? `AS FROM ${interim}` : definition}`);
    if (readsItself) await this.run(`DROP TABLE ${interim}`);
    return changed;
  }

  private async run(statement: Text, parameters?: readonly Cell[]): Promise<QueryResult> {
    const sent = this.exports?.areWaiting ? await this.exports.beforeRunning(statement, parameters) : statement;
    return this.record(() => this.driver.query(sent, parameters));
  }

  private fill(table: LoadedTable, data: TableData): Promise<number> {
    return this.record(() => this.driver.use('', (connection) => loadRows(connection, table, data)));
  }

  private async record<T>(step: () => Promise<T>): Promise<T> {
    const result = await step();
    this.journal.push(step);
    return result;
  }

  private async replay(): Promise<void> {
    await this.driver.rollBack();
    await this.driver.begin();
    for (const step of this.journal) await step();
  }
}

function temporaryName(name: string): string {
  return `temp.main.${quoteName(name)}`;
}
