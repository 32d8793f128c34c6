import type { Text } from '../../diagnostics/index.js';
import type { Cell, Column, QueryResult, RowStream } from '../../sql/index.js';
import type { Contents } from '../contents.js';
import type { Draft, DraftOptions } from '../draft.js';
import type { CatalogRelation, StampedRelation } from '../relations.js';
import type { Session } from '../session.js';
import type { PostgresDriver } from './driver/driver.js';
import { readRelations } from './introspection/catalog.js';
import { PostgresContents } from './introspection/contents.js';
import { settingStatements } from './introspection/own-settings.js';
import { SearchPath } from './introspection/search-path.js';
import { readStamps } from './introspection/stamps.js';
import { findVolatile } from './introspection/volatility.js';
import { PostgresDraft } from './publishing/draft.js';
import { Exports } from './publishing/exports.js';
import { Staging } from './publishing/staging.js';
import { ensureSchemas, mayCreateSchemas } from './schemas.js';
import type { SessionParts } from './session-parts.js';

export class PostgresSession implements Session {
  readonly contents: Contents;
  private readonly driver: PostgresDriver;
  private readonly searchPath: SearchPath;
  private makesSchemas: boolean | undefined;
  private staging: Staging | undefined;

  constructor(private readonly parts: SessionParts) {
    this.driver = parts.driver;
    this.searchPath = new SearchPath(parts.driver, parts.settings.searchPath);
    this.contents = new PostgresContents(parts.driver, () => this.staging);
  }

  query(statement: Text, parameters?: readonly Cell[]): Promise<QueryResult> {
    this.searchPath.note(statement);
    return this.driver.query(statement, parameters);
  }

  describe(statement: Text): Promise<Column[]> {
    return this.driver.describe(statement);
  }

  stream(statement: Text, parameters?: readonly Cell[]): Promise<RowStream> {
    return this.driver.stream(statement, parameters);
  }

  relations(): Promise<CatalogRelation[]> {
    return readRelations(this.driver);
  }

  stamps(relations: readonly StampedRelation[]): Promise<string[]> {
    return readStamps(this.driver, relations);
  }

  volatileFunctions(names: readonly string[]): Promise<Set<string>> {
    return findVolatile(this.driver, names);
  }

  settingStatements(): Promise<string[]> {
    return settingStatements(this.driver, this.searchPath);
  }

  ensureSchemas(schemas: readonly string[]): Promise<void> {
    return ensureSchemas(this.driver, schemas);
  }

  async draft(options?: DraftOptions): Promise<Draft> {
    await this.driver.connect();
    await this.parts.lock?.confirm();
    this.makesSchemas ??= await mayCreateSchemas(this.driver);
    const staging = new Staging(this.parts.settings.database, await this.searchPath.read(), !this.makesSchemas);
    this.staging = staging;
    await this.driver.begin();
    return new PostgresDraft(this.parts, options ?? {}, this.searchPath, staging, options && new Exports());
  }

  cancel(): Promise<void> {
    return this.driver.cancel();
  }

  close(): Promise<void> {
    return this.driver.close();
  }
}
