import { digest } from '../generated-name.js';
import type { OpenOptions } from '../target.js';
import { type Attempt, waitFor } from '../waiting.js';
import type { PostgresDriver } from './driver/driver.js';

/** A key for an advisory lock: positive, and unlikely to be anyone else's. */
export function advisoryKey(...identity: string[]): bigint {
  return BigInt(`0x${digest(['slsb', ...identity], 15)}`);
}

/** The condition on `pg_locks l` that finds who holds an advisory lock in this database. */
export function holdsAdvisory(key: bigint): string {
  return `l.locktype = 'advisory' AND l.granted AND l.objsubid = 1
    AND l.classid = '${key >> 32n}'::oid AND l.objid = '${key & 0xffff_ffffn}'::oid
    AND l.database = (SELECT oid FROM pg_database WHERE datname = current_database())`;
}

/** Names the session `pg_stat_activity a` for a person. Its query is left out, as it may hold a secret. */
export const SESSION_NAME = `concat_ws(', ', nullif(a.application_name, ''), 'user ' || a.usename,
  'from ' || host(a.client_addr), 'server pid ' || a.pid)`;

/** One build at a time for a target schema, from any machine. It has a connection of its own, and dies with it. */
export class BuildLock {
  private readonly key: bigint;
  private retaking: Promise<void> | undefined;
  private overtaken: unknown;

  constructor(
    private readonly driver: PostgresDriver,
    private readonly schema: string,
  ) {
    this.key = advisoryKey('build', schema);
  }

  take(options: OpenOptions): Promise<void> {
    return waitFor(`the schema "${this.schema}"`, options, () => this.attempt());
  }

  /** Takes the lock again if its connection was lost. Fails from then on if another build got there first. */
  async confirm(): Promise<void> {
    if (this.overtaken) throw this.overtaken;
    if (this.driver.connected && !this.retaking) return;
    this.retaking ??= this.take({ access: 'build' })
      .catch((thrown: unknown) => {
        if (this.driver.connected) this.overtaken = thrown;
        throw thrown;
      })
      .finally(() => {
        this.retaking = undefined;
      });
    await this.retaking;
  }

  async release(): Promise<void> {
    if (this.driver.connected) await this.driver.send(`SELECT pg_advisory_unlock(${this.key})`);
  }

  private async attempt(): Promise<Attempt<void>> {
    for (let tries = 0; tries < 3; tries++) {
      const [[got] = []] = await this.driver.read(`SELECT pg_try_advisory_lock(${this.key})`);
      if (got) return { got: undefined };
      const [[holder] = []] = await this.driver.read(
        `SELECT ${SESSION_NAME} FROM pg_locks l JOIN pg_stat_activity a USING (pid) WHERE ${holdsAdvisory(this.key)}`,
      );
      if (holder) return { holder: `another build: ${holder}` };
    }
    return { holder: 'another build' };
  }
}
