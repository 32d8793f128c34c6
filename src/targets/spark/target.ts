import type { TargetRequest } from '../request.js';
import { resultSettings } from '../result-settings.js';
import type { Target } from '../target.js';
import { directWrites } from '../write-tracer.js';
import { SparkDialect } from './dialect.js';
import { readSettings, serverName } from './settings.js';

export function sparkTarget(request: TargetRequest, address: string): Target {
  const settings = readSettings(request, address);
  const { host, port, user, catalog, schema } = settings;
  const dialect = new SparkDialect(settings);
  const display = `spark://${serverName(settings)}/${catalog}`;
  return {
    info: { type: 'spark', database: catalog, schema, display, attributes: { host, port, user, catalog } },
    dialect,
    capabilities: { atomicPublish: false, groupCommits: false },
    resultSettings: resultSettings(Object.entries(settings.session)),
    // A stamp holds the table's snapshot, so it shows every write.
    writeTracer: directWrites(Infinity),
    async open(options) {
      const { openWarehouse } = await import('./warehouse.js');
      return openWarehouse(settings, dialect, options);
    },
  };
}
