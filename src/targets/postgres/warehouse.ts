import { onAbort } from '../../diagnostics/index.js';
import type { Session } from '../session.js';
import type { OpenOptions, Warehouse } from '../target.js';
import { BuildLock } from './build-lock.js';
import { ConnectionSetup } from './connection-setup.js';
import type { PostgresDialect } from './dialect.js';
import { Connector } from './driver/connector.js';
import { PostgresDriver } from './driver/driver.js';
import { hasCode } from './driver/errors.js';
import { dropUnneededOldRelations } from './publishing/old-relations.js';
import { ensureSchemas } from './schemas.js';
import { PostgresSession } from './session.js';
import type { PostgresSettings } from './settings.js';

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
  private readonly setup: ConnectionSetup;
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
    this.setup = new ConnectionSetup(settings, dialect, access, this.connector);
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
      // A pooler keeps the server's session, and may be set not to clear it.
      if (this.setup.isPooled) await this.lock?.release().catch(() => {});
      await first?.close();
    })();
    return this.closing;
  }

  private newDriver(): PostgresDriver {
    const driver: PostgresDriver = new PostgresDriver(this.connector, {
      role: this.settings.role ?? this.settings.user,
      setUp: (client) => this.setup.run(client),
      onClose: () => this.drivers.delete(driver),
    });
    this.drivers.add(driver);
    return driver;
  }
}
