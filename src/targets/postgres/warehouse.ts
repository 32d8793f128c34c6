import type pg from 'pg';
import { fail, onAbort } from '../../diagnostics/index.js';
import { quoteName, quoteString } from '../../sql/index.js';
import type { Session } from '../session.js';
import type { OpenOptions, Warehouse } from '../target.js';
import { BuildLock } from './build-lock.js';
import type { PostgresDialect } from './dialect.js';
import { Connector } from './driver/connector.js';
import { PostgresDriver } from './driver/driver.js';
import { hasCode } from './driver/errors.js';
import { dropUnneededOldRelations } from './publishing/old-relations.js';
import { ensureSchemas } from './schemas.js';
import { PostgresSession } from './session.js';
import type { PostgresSettings } from './settings.js';

const OLDEST_SERVER = 15;

export async function openWarehouse(
  settings: PostgresSettings,
  dialect: PostgresDialect,
  options: OpenOptions,
): Promise<Warehouse> {
  const warehouse = new PostgresWarehouse(settings, dialect, options.access);
  try {
    await warehouse.prepare(options);
  } catch (thrown) {
    await warehouse.close();
    throw thrown;
  }
  return warehouse;
}

class PostgresWarehouse implements Warehouse {
  private readonly connector: Connector;
  private readonly drivers = new Set<PostgresDriver>();
  /** The first connection. A build keeps it for its lock; otherwise it becomes the first session. */
  private first: PostgresDriver | undefined;
  private lock: BuildLock | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly settings: PostgresSettings,
    private readonly dialect: PostgresDialect,
    private readonly access: OpenOptions['access'],
  ) {
    this.connector = new Connector(settings);
  }

  async prepare(options: OpenOptions): Promise<void> {
    const { schema } = this.settings;
    const driver = this.newDriver();
    this.first = driver;
    const abandon = () => this.connector.abandon();
    await onAbort(options.signal, abandon, () => driver.connect());
    if (this.access === 'build') {
      const lock = new BuildLock(driver, schema);
      await lock.take(options);
      this.lock = lock;
    }
    if (this.access === 'read') return;
    // Without the schema, an unqualified CREATE would land in the next one on the search path.
    await ensureSchemas(driver, [schema]).catch((thrown: unknown) => {
      const mayOnlyRead = hasCode(thrown, '42501', '25006');
      if (this.access === 'build' || !mayOnlyRead) throw thrown;
    });
  }

  async connect(): Promise<Session> {
    const { settings, dialect, access, lock } = this;
    const driver = (!lock && this.first) || this.newDriver();
    if (!lock) this.first = undefined;
    await driver.connect();
    return new PostgresSession({ driver, settings, dialect, access, lock });
  }

  close(): Promise<void> {
    this.closing ??= (async () => {
      const { first } = this;
      await Promise.all([...this.drivers].filter((driver) => driver !== first).map((driver) => driver.close()));
      // Whatever stays is cleared by a later build.
      if (this.lock && first?.connected) await dropUnneededOldRelations(first, this.settings.schema).catch(() => {});
      await first?.close();
    })();
    return this.closing;
  }

  private newDriver(): PostgresDriver {
    const driver: PostgresDriver = new PostgresDriver(this.connector, {
      role: this.settings.role ?? this.settings.user,
      setUp: (client) => this.setUp(client),
      onClose: () => this.drivers.delete(driver),
    });
    this.drivers.add(driver);
    return driver;
  }

  private async setUp(client: pg.Client): Promise<void> {
    const { role, settings } = this.settings;
    const statements = [
      ...(role ? [`SET ROLE ${quoteName(role)}`] : []),
      ...settings.map(([name, value]) => `SELECT set_config(${quoteString(name)}, ${quoteString(value)}, false)`),
      ...this.dialect.sessionStatements(),
      'SET DateStyle = ISO',
      'SET extra_float_digits = 3',
      ...(this.access === 'read' ? ['SET default_transaction_read_only = on'] : []),
    ];
    const [, version] = [await client.query('SET standard_conforming_strings = on; SHOW server_version')].flat();
    const major = Number.parseInt(version?.rows[0]?.server_version, 10);
    if (major < OLDEST_SERVER)
      fail(`PostgreSQL ${major} is too old: slsb needs ${OLDEST_SERVER} or later`, {}, 'failed');
    await client.query(statements.join(';'));
    // The lock's connection idles for a whole build, and the queries of a killed client should stop. Not every
    // server's system can tell the latter.
    await client.query('SET idle_session_timeout = 0; SET tcp_keepalives_idle = 60; SET tcp_keepalives_interval = 10');
    await client.query('SET client_connection_check_interval = 1000').catch(() => {});
  }
}
