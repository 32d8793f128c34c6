import type { TestProject } from '../../support/project.js';

/** How one kind of warehouse gets into a fixture and out again. None of it goes through slsb. */
export interface Database {
  /** Gives the project an empty warehouse. */
  create(project: TestProject): Promise<void>;
  dump(project: TestProject): Promise<{ file: string; content: string | Buffer }>;
  /** Gives the project the warehouse in `folder`, as a restored backup would be. */
  restore(project: TestProject, folder: string): Promise<void>;
  /** Makes a restored warehouse look as if it had never left the place where `release` built it. */
  settle(project: TestProject, release: string): Promise<void>;
  query(project: TestProject, sql: string): Promise<unknown[][]>;
}
