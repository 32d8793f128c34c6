import type { OpenOptions } from '../target.js';
import type { SparkDialect } from './dialect.js';
import type { SparkDriver } from './driver/driver.js';
import type { PrivateNames } from './private-names.js';
import type { Lease } from './publishing/lease.js';
import type { SparkSettings } from './settings.js';

/** What a session shares with its drafts. */
export interface SessionParts {
  readonly driver: SparkDriver;
  readonly settings: SparkSettings;
  readonly dialect: SparkDialect;
  readonly access: OpenOptions['access'];
  readonly privateNames: PrivateNames;
  readonly lease: Lease | undefined;
}
