import type { TargetRequest } from '../request.js';
import { resultSettings } from '../result-settings.js';
import type { Target } from '../target.js';
import { PostgresDialect } from './dialect.js';
import { postgresExploration } from './exploration.js';
import { postgresWriteTracer } from './introspection/writes.js';
import { serverName, socketPath } from './servers.js';
import { type Inherited, readSettings } from './settings.js';
import { postgresStateRights } from './state-table.js';

export function postgresTarget(request: TargetRequest, address: string): Target {
  const settings = readSettings(request, address);
  const { database, schema, user, servers } = settings;
  const [{ host, port }] = servers;
  const dialect = new PostgresDialect(settings);
  const display = socketPath(servers[0])
    ? `postgresql:///${database}?host=${host}`
    : `postgresql://${servers.map(serverName).join(',')}/${database}`;
  let results: { of: Inherited; list: string[] } | undefined;
  return {
    info: { type: 'postgres', database, schema, display, attributes: { host, port, user, dbname: database } },
    dialect,
    capabilities: { atomicPublish: true, groupCommits: true, replacingBlocksReaders: true },
    get resultSettings() {
      if (results?.of !== settings.inherited)
        results = { of: settings.inherited, list: resultSettings(settings.chosen) };
      return results.list;
    },
    stateRights: postgresStateRights,
    exploration: postgresExploration,
    writeTracer: postgresWriteTracer,
    userObjects: async () => (await import('./introspection/user-objects.js')).userObjects,
    async open(options) {
      const { openWarehouse } = await import('./warehouse.js');
      return openWarehouse(settings, dialect, options);
    },
  };
}
