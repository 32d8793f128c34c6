import { SMALL_TABLE } from '../contents.js';
import type { TargetRequest } from '../request.js';
import { resultSettings } from '../result-settings.js';
import type { Target } from '../target.js';
import { directWrites } from '../write-tracer.js';
import { DuckDBDialect } from './dialect.js';
import type { MemoryDatabase } from './driver/instance.js';
import { duckdbExploration } from './exploration.js';
import { readSettings } from './settings.js';

export function duckdbTarget(request: TargetRequest, address: string): Target {
  const settings = readSettings(request, address);
  const { database, schema, written } = settings;
  const dialect = new DuckDBDialect(settings);
  const isBehindMain = settings.schemaInPath === 'last' && schema !== 'main';
  const searchPath = isBehindMain ? [['search_path', `main,${schema}`] as const] : [];
  const memory: MemoryDatabase = { building: false };
  return {
    info: { type: 'duckdb', database, schema, display: `duckdb:///${written}`, attributes: { path: written } },
    dialect,
    capabilities: { atomicPublish: true, groupCommits: true, runsNoHiddenCode: true },
    resultSettings: resultSettings([...settings.config, ...settings.settings, ...searchPath]),
    exploration: duckdbExploration(settings.file === undefined ? 'memory' : 'file'),
    writeTracer: directWrites(SMALL_TABLE),
    userObjects: async () => (await import('./introspection/user-objects.js')).userObjects,
    async open(options) {
      const { openWarehouse } = await import('./warehouse.js');
      return openWarehouse(settings, dialect, memory, options);
    },
  };
}
