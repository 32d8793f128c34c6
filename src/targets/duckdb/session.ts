import { setTimeout as sleep } from 'node:timers/promises';
import type { Text } from '../../diagnostics/index.js';
import type { Cell, Column, QueryResult, RowStream } from '../../sql/index.js';
import type { Contents } from '../contents.js';
import { DatabaseError } from '../database-error.js';
import type { Draft, DraftOptions } from '../draft.js';
import type { CatalogRelation, StampedRelation } from '../relations.js';
import type { Session } from '../session.js';
import type { DuckDBDialect } from './dialect.js';
import type { DuckDBDriver } from './driver/driver.js';
import { DuckDBContents } from './introspection/contents.js';
import { readStamps } from './introspection/stamps.js';
import { findVolatile } from './introspection/volatility.js';
import { settingStatements } from './kept-settings.js';
import { DuckDBDraft } from './publishing/draft.js';
import { HeldFiles } from './publishing/held-files.js';
import type { DuckDBSettings } from './settings.js';

const RELATIONS = `
  SELECT schema_name, table_name, 'table', estimated_size, nullif(database_name, current_database())
  FROM duckdb_tables() WHERE NOT temporary
  UNION ALL
  SELECT schema_name, view_name, 'view', NULL, nullif(database_name, current_database())
  FROM duckdb_views() WHERE NOT temporary AND NOT internal`;

/** What the sessions of one warehouse share. */
interface Shared {
  readonly settings: DuckDBSettings;
  /** Those of the open drafts that have written any. */
  readonly heldFiles: Set<HeldFiles>;
  keepSettings(): Promise<() => Promise<void>>;
}

export class DuckDBSession implements Session {
  readonly contents: Contents;

  constructor(
    private readonly driver: DuckDBDriver,
    private readonly dialect: DuckDBDialect,
    private readonly shared: Shared,
  ) {
    this.contents = new DuckDBContents(driver, dialect, shared.settings);
  }

  query(statement: Text, parameters?: readonly Cell[]): Promise<QueryResult> {
    return this.driver.query(statement, parameters);
  }

  describe(statement: Text): Promise<Column[]> {
    return this.driver.describe(statement);
  }

  stream(statement: Text, parameters?: readonly Cell[]): Promise<RowStream> {
    return this.driver.stream(statement, parameters);
  }

  async relations(also?: { readonly attached: boolean }): Promise<CatalogRelation[]> {
    const { rows } = await this.driver.query(RELATIONS);
    const wanted = also?.attached ? rows : rows.filter((row) => row[4] === null);
    return wanted.map(([schema, name, kind, size, database]) => ({
      ...(database !== null && { database: String(database) }),
      schema: String(schema),
      name: String(name),
      kind: kind === 'view' ? 'view' : 'table',
      estimatedRows: typeof size === 'number' ? size : undefined,
    }));
  }

  stamps(relations: readonly StampedRelation[]): Promise<string[]> {
    return readStamps(this.driver, this.dialect, relations);
  }

  volatileFunctions(names: readonly string[]): Promise<Set<string>> {
    return findVolatile(this.driver, names);
  }

  keepSettings(): Promise<() => Promise<void>> {
    return this.shared.keepSettings();
  }

  settingStatements(): Promise<string[]> {
    return settingStatements(this.driver);
  }

  heldFiles(): ReadonlyMap<string, string | undefined> {
    return new Map([...this.shared.heldFiles].flatMap(({ changes }) => [...changes]));
  }

  async ensureSchemas(schemas: readonly string[]): Promise<void> {
    for (const schema of new Set(schemas)) {
      const create = () => this.driver.execute(`CREATE SCHEMA IF NOT EXISTS ${this.dialect.schemaName(schema)}`);
      await create().catch(async (thrown: unknown) => {
        if (!(thrown instanceof DatabaseError && thrown.transient)) throw thrown;
        await sleep(50);
        await create();
      });
    }
  }

  /** Only a build passes options. Ad hoc work reads the files that it writes at once, and may never publish. */
  async draft(options?: DraftOptions): Promise<Draft> {
    const { settings, heldFiles } = this.shared;
    await this.driver.begin();
    const files = options && new HeldFiles(settings.root, heldFiles);
    return new DuckDBDraft(this.driver, this.dialect, settings, files, options);
  }

  cancel(): Promise<void> {
    return this.driver.cancel();
  }

  close(): Promise<void> {
    return this.driver.close();
  }
}
