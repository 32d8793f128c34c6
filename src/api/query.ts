import { type OpenProject, openWarehouse } from '../engine/index.js';
import type { Answer } from '../explore/answers.js';
import type { QueryOptions } from '../explore/connection.js';

/**
 * Runs SQL, with the project's templates and extensions, and gives each statement's result. Errors in the project's
 * models do not stand in its way: the published tables are there to be read.
 */
export async function query(project: OpenProject, sql: string, options: QueryOptions = {}): Promise<Answer[]> {
  const { Connection } = await import('../explore/connection.js');
  const connection = new Connection({
    target: project.target,
    open: (more) => openWarehouse(project, more),
    project: { forSql: async () => project, whole: async () => project },
    cwd: project.manifest.environment.project.root,
  });
  return connection.query(sql, options).finally(() => connection.close());
}
