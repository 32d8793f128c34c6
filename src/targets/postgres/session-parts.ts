import type { OpenOptions } from '../target.js';
import type { BuildLock } from './build-lock.js';
import type { PostgresDialect } from './dialect.js';
import type { PostgresDriver } from './driver/driver.js';
import type { PostgresSettings } from './settings.js';

/** What a session shares with its drafts. */
export interface SessionParts {
  readonly driver: PostgresDriver;
  readonly settings: PostgresSettings;
  readonly dialect: PostgresDialect;
  readonly access: OpenOptions['access'];
  readonly lock: BuildLock | undefined;
}
