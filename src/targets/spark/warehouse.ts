import type { Session } from '../session.js';
import type { OpenOptions, Warehouse } from '../target.js';
import type { SparkDialect } from './dialect.js';
import { SparkDriver } from './driver/driver.js';
import { PrivateNames } from './private-names.js';
import { Lease } from './publishing/lease.js';
import { SparkSession } from './session.js';
import type { SparkSettings } from './settings.js';

export async function openWarehouse(
  settings: SparkSettings,
  dialect: SparkDialect,
  options: OpenOptions,
): Promise<Warehouse> {
  const { access } = options;
  const privateNames = new PrivateNames(access === 'build');
  const lease = access === 'build' ? await Lease.take(settings, dialect, privateNames.owner, options) : undefined;
  const sessions = new Set<Session>();
  let closing: Promise<void> | undefined;
  return {
    async connect() {
      const driver = await SparkDriver.open(settings);
      const parts = { driver, settings, dialect, access, privateNames, lease };
      const session: Session = new SparkSession(parts, () => sessions.delete(session));
      sessions.add(session);
      if (!(await driver.enterSchema()) && access !== 'read') await session.ensureSchemas([settings.schema]);
      return session;
    },
    close() {
      closing ??= Promise.all([...sessions].map((session) => session.close())).then(() => lease?.release());
      return closing;
    },
  };
}
