import type { BuildNode } from '../../project/index.js';
import type { Draft, Session } from '../../targets/index.js';
import type { Job } from '../plan/job.js';
import type { Connection } from './connection.js';
import type { Run } from './run.js';

/** Lets a project's own materialization end the transaction of its node, where nothing is lost by that. */
export class Commits {
  /** Whether some of the node's work is published, though the node is not finished. */
  happened = false;

  constructor(
    private readonly run: Run,
    private readonly connection: Connection,
    private readonly job: Job,
  ) {}

  /** Whether the draft holds no other node's work, and is to hold none. */
  get arePossible(): boolean {
    const { options, plan } = this.run;
    return !options.atomic && plan.ties.some((tie) => tie.length === 1 && tie[0]?.node === this.job.node);
  }

  /** Whether a test could still keep the node's rows from being published. */
  get areAwaitingTests(): boolean {
    return this.job.tests.some(({ config }) => config.severity === 'error');
  }

  draft(): Promise<Draft> {
    return this.connection.draft();
  }

  session(): Promise<Session> {
    return this.connection.session();
  }

  async commit({ relation }: BuildNode): Promise<void> {
    await this.connection.publish([]);
    // The node may yet fail, and its readers must then not take the table for the one that they were built from.
    if (!this.happened) await this.run.inventory.state.touch(await this.session(), [relation]);
    this.happened = true;
  }

  /** Brings the catalog up to date with what is published: the node's relation, and whatever was dropped on the way. */
  async noteRelations({ relation }: Pick<BuildNode, 'relation'>): Promise<void> {
    const { catalog, state } = this.run.inventory;
    // Other workers go on publishing, so only what was known beforehand can be taken for gone.
    const known = [...catalog.all(), relation];
    await this.connection.apart(async (session) => {
      const present = new Map(
        (await session.relations({ attached: relation.database !== undefined })).map((found) => [
          state.keyOf(found),
          found,
        ]),
      );
      catalog.remove(known.filter((old) => !present.has(state.keyOf(old))));
      const own = present.get(state.keyOf(relation));
      if (own) catalog.add(own);
    });
  }
}
