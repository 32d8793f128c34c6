import { isProjectRoot } from '../dbt/index.js';
import { Secrets } from '../diagnostics/index.js';
import type { Explorer, ExplorerSettings } from '../explore/explorer.js';
import { type OpenOptions, openEnvironment, projectRoot } from './open.js';

export type { Answer } from '../explore/answers.js';
export type { Connection, QueryOptions } from '../explore/connection.js';
export type { ConnectionInfo, ConnectRequest, Explorer } from '../explore/explorer.js';
export type { LoadMode } from '../explore/load-table.js';
export type { Names } from '../explore/names.js';
export type { Plot, PlotRequest } from '../explore/plot/plot.js';
export type { RunOptions } from '../explore/script.js';
export { query } from './query.js';

export interface ExploreOptions extends Omit<OpenOptions, 'optional' | 'caches'>, ExplorerSettings {}

const IN_MEMORY = 'duckdb:///:memory:';

/** Starts exploring, inside a project or without one. Close the explorer when done. */
export async function explore(options: ExploreOptions = {}): Promise<Explorer> {
  const { Explorer } = await import('../explore/explorer.js');
  const secrets = options.secrets ?? new Secrets();
  return new Explorer(options, secrets, (wanted) => {
    const loading = { command: 'query', ...options, secrets, optional: true };
    const hasDefault = Boolean((options.env ?? process.env).DATABASE_URL) || isProjectRoot(projectRoot(loading));
    const target = wanted ?? (hasDefault ? undefined : IN_MEMORY);
    return (sources) => openEnvironment({ ...loading, target, caches: { sources } });
  });
}

/** Computing and drawing plots, loaded at its first use. */
export function plotting(): Promise<typeof import('./plot.js')> {
  return import('./plot.js');
}
