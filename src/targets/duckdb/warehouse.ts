import fs from 'node:fs';
import { messageOf } from '../../diagnostics/index.js';
import { quoteName, quoteString } from '../../sql/index.js';
import type { Session } from '../session.js';
import type { OpenOptions, Seal, Warehouse } from '../target.js';
import type { DuckDBDialect } from './dialect.js';
import { DuckDBDriver } from './driver/driver.js';
import { type HeldInstance, holdInstance, type MemoryDatabase } from './driver/instance.js';
import { ProjectPaths } from './driver/project-paths.js';
import { keepSettings } from './kept-settings.js';
import type { HeldFiles } from './publishing/held-files.js';
import { sealOf } from './seal.js';
import { DuckDBSession } from './session.js';
import type { Attachment, DuckDBSettings, Extension } from './settings.js';

export async function openWarehouse(
  settings: DuckDBSettings,
  dialect: DuckDBDialect,
  memory: MemoryDatabase,
  options: OpenOptions,
): Promise<Warehouse> {
  const held = await holdInstance(settings, memory, options);
  const warehouse = new DuckDBWarehouse(held, settings, dialect, options.access === 'read');
  try {
    await warehouse.prepare(options);
  } catch (thrown) {
    await warehouse.close();
    throw thrown;
  }
  return warehouse;
}

class DuckDBWarehouse implements Warehouse {
  seal: Seal | undefined;
  private readonly drivers = new Set<DuckDBDriver>();
  private readonly localSettings: string[] = [];
  private readonly paths: ProjectPaths;
  private readonly heldFiles = new Set<HeldFiles>();
  private viewsChecked: Promise<void> | undefined;
  private schemaExists = true;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly held: HeldInstance,
    private readonly settings: DuckDBSettings,
    private readonly dialect: DuckDBDialect,
    private readonly reading: boolean,
  ) {
    this.paths = new ProjectPaths(settings);
  }

  /** Sets up what all connections share. */
  async prepare({ access }: OpenOptions): Promise<void> {
    const { file, extensions, settings, secrets, attach, schema } = this.settings;
    if (access !== 'write' && file !== undefined && !this.standsIn) this.seal = sealOf(file, () => this.newDriver());
    const isPlain = extensions.length + settings.length + secrets.length + attach.length === 0;
    if (isPlain && schema === 'main' && !this.standsIn) return;
    const driver = await this.newDriver();
    for (const extension of extensions) await load(extension, driver);
    for (const [name, value] of settings) {
      // Some settings cannot be set again once work has begun, and others exist only for one connection.
      await driver.execute(`SET GLOBAL ${name} = ${quoteString(value)}`).catch((thrown: unknown) => {
        if (!/cannot be set globally/.test(messageOf(thrown))) throw thrown;
        this.localSettings.push(`SET ${name} = ${quoteString(value)}`);
      });
    }
    for (const statement of secrets) await driver.execute(statement(!this.reading));
    for (const statement of attach.flatMap((item) => this.attachStatement(item))) await driver.execute(statement);
    if (this.standsIn || !this.reading) {
      await this.selectDatabase(driver);
      await driver.execute(`CREATE SCHEMA IF NOT EXISTS ${this.dialect.schemaName(schema)}`);
    } else {
      const found = await driver.query(
        'SELECT 1 FROM duckdb_schemas() WHERE database_name = current_database() AND lower(schema_name) = lower($1)',
        [schema],
      );
      this.schemaExists = found.rows.length > 0;
    }
    await driver.close();
  }

  async connect(): Promise<Session> {
    const driver = await this.newDriver();
    await this.selectDatabase(driver);
    for (const statement of this.schemaExists ? this.dialect.sessionStatements() : []) await driver.execute(statement);
    for (const statement of this.localSettings) await driver.execute(statement);
    if (this.held.needsGuard) await driver.forbidWrites();
    this.viewsChecked ??= this.paths.checkViews((sql) => driver.queryAsWritten(sql));
    await this.viewsChecked;
    return new DuckDBSession(driver, this.dialect, {
      settings: this.settings,
      heldFiles: this.heldFiles,
      keepSettings: () => keepSettings(() => this.newDriver(), this.settings),
    });
  }

  close(): Promise<void> {
    this.closing ??= Promise.all([...this.drivers].map((driver) => driver.close())).then(() => {
      for (const files of this.heldFiles) files.clear();
      this.held.release();
    });
    return this.closing;
  }

  /** An empty database in memory takes the place of a file that a reader did not find. */
  private get standsIn(): boolean {
    return this.held.needsGuard && this.settings.file !== undefined;
  }

  private async selectDatabase(driver: DuckDBDriver): Promise<void> {
    if (!this.standsIn) return;
    const name = quoteName(this.settings.database);
    await driver.execute(`ATTACH IF NOT EXISTS ':memory:' AS ${name}; USE ${name}.main`);
  }

  private async newDriver(): Promise<DuckDBDriver> {
    const driver: DuckDBDriver = new DuckDBDriver(await this.held.instance.connect(), this.settings, this.paths, () =>
      this.drivers.delete(driver),
    );
    this.drivers.add(driver);
    await driver.execute(['SET errors_as_json = true', ...this.paths.setup].join('; '));
    return driver;
  }

  private attachStatement({ path, alias, type, readOnly, options: more }: Attachment): string[] {
    const file = /^(?:\w+:)*(\/(?!\/).*)/s.exec(path)?.[1];
    const notYetMade = this.reading && !readOnly && file !== undefined && !fs.existsSync(file);
    if (notYetMade) return [];
    const locked = (readOnly || this.reading) && path !== ':memory:';
    const options = [...(type ? [`TYPE ${quoteString(type)}`] : []), ...(locked ? ['READ_ONLY'] : []), ...more];
    const suffix = options.length > 0 ? ` (${options.join(', ')})` : '';
    return [`ATTACH IF NOT EXISTS ${quoteString(path)} AS ${quoteName(alias)}${suffix}`];
  }
}

/** Only an extension that names its repository is ever installed, and only if it is missing. */
async function load({ name, repository }: Extension, driver: DuckDBDriver): Promise<void> {
  const statement = `LOAD ${quoteString(name)}`;
  await driver.execute(statement).catch((thrown: unknown) => {
    if (!repository) throw thrown;
    const from = /^\w+$/.test(repository) ? quoteName(repository) : quoteString(repository);
    return driver.execute(`INSTALL ${quoteString(name)} FROM ${from}`).then(() => driver.execute(statement));
  });
}
