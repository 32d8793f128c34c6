import { setTimeout as sleep } from 'node:timers/promises';
import { error } from '../../../diagnostics/index.js';
import { DatabaseError } from '../../database-error.js';
import { digest } from '../../generated-name.js';
import type { OpenOptions } from '../../target.js';
import { type Attempt, waitFor } from '../../waiting.js';
import type { SparkDialect } from '../dialect.js';
import { SparkDriver } from '../driver/driver.js';
import { ensureSchema, namesIn, readProperties } from '../introspection/catalog.js';
import type { SparkSettings } from '../settings.js';
import { propertiesClause } from '../sql/definition.js';
import { isAlive, LEASE_MS, type LeaseProcess, thisProcess } from './lease-process.js';
import { type RecoveryPlan, recover } from './recovery.js';

const SCHEMA = '_slsb';
const PROPERTY = 'slsb.lease';
const LEASE_NAME = /^lock_[\da-f]{16}_(b[\da-z]{15})$/;
const PAUSE_MS = 400;
const TIE_ROUNDS = 4;

interface Contents extends LeaseProcess {
  /** The key is stored, so it cannot be renamed. */
  readonly intents: readonly RecoveryPlan[];
}

export function isLeaseName(name: string): boolean {
  return LEASE_NAME.test(name);
}

/**
 * A schema's build lock. Spark has no locks, so each contender creates a view of its own, and holds the lock if it
 * then sees no other that is alive. The view also carries the holder's recovery plans. Whoever takes over drops it, so a
 * holder that was taken for dead can record no plan, and so publishes nothing more.
 */
export class Lease {
  private readonly plans = new Map<object, RecoveryPlan>();
  private readonly abandoned = new Set<object>();
  private readonly prefix: string;
  private writing: Promise<unknown> = Promise.resolve();
  private timer: NodeJS.Timeout | undefined;
  private mustWait = false;

  private constructor(
    private readonly settings: SparkSettings,
    private readonly dialect: SparkDialect,
    private readonly owner: string,
    private driver: SparkDriver,
  ) {
    this.prefix = `lock_${digest(settings.schema)}_`;
  }

  static async take(
    settings: SparkSettings,
    dialect: SparkDialect,
    owner: string,
    options: OpenOptions,
  ): Promise<Lease> {
    const lease = new Lease(settings, dialect, owner, await SparkDriver.open(settings));
    try {
      await lease.driver.enterCatalog();
      await ensureSchema(lease.driver, dialect.schemaName(SCHEMA));
      await waitFor(`the schema ${settings.schema}`, options, () => lease.contend());
    } catch (thrown) {
      await lease.release();
      throw thrown;
    }
    lease.timer = setInterval(() => lease.renew().catch(() => undefined), LEASE_MS / 4).unref();
    return lease;
  }

  /** Writes down what a draft is about to do. Fails if the lock is lost. */
  async recordPlan(draft: object, plan: RecoveryPlan): Promise<void> {
    this.plans.set(draft, plan);
    await this.renew();
  }

  planDone(draft: object): void {
    this.plans.delete(draft);
  }

  /** Notes that a draft has ended, whether or not its plan was carried out. */
  ended(draft: object): void {
    if (this.plans.has(draft)) this.abandoned.add(draft);
  }

  /** One holder may run many builds, and each must find the state complete. */
  async recoverAbandoned(): Promise<void> {
    for (const draft of [...this.abandoned]) {
      const plan = this.plans.get(draft);
      if (plan) await this.inTurn(() => recover(this.driver, plan));
      this.plans.delete(draft);
      this.abandoned.delete(draft);
    }
  }

  /** The owners of all leases, of any schema. */
  async owners(): Promise<Set<string>> {
    const names = await this.inTurn(() => namesIn(this.driver, 'VIEWS', this.dialect.schemaName(SCHEMA)));
    return new Set(names.flatMap((name) => LEASE_NAME.exec(name)?.[1] ?? []));
  }

  /** With a plan still open, the view stays, marked as run out, for the next build to recover. */
  async release(): Promise<void> {
    clearInterval(this.timer);
    const ending = this.plans.size > 0 ? this.renew(0) : this.inTurn(() => this.drop(this.owner));
    await ending.catch(() => undefined);
    await this.driver.close();
  }

  private async contend(): Promise<Attempt<true>> {
    if (this.mustWait) {
      await sleep(PAUSE_MS);
      const alive = (await this.rivals()).find(isAlive);
      if (alive) return { holder: describe(alive) };
    }
    this.mustWait = true;
    await this.driver.query(`CREATE VIEW ${this.viewOf(this.owner)} ${this.contents()} AS SELECT 1 AS held`);
    for (let round = 1; ; round++) {
      const rivals = await this.rivals();
      const [alive] = rivals.filter(isAlive);
      if (!alive) {
        for (const rival of rivals) await this.takeOver(rival);
        return { got: true };
      }
      // Of two that see each other, the later one gives way.
      if (alive.owner < this.owner || round === TIE_ROUNDS) {
        await this.drop(this.owner);
        return { holder: describe(alive) };
      }
      await sleep(PAUSE_MS);
    }
  }

  private async takeOver({ owner, intents }: Contents & { owner: string }): Promise<void> {
    for (const plan of intents) await recover(this.driver, plan);
    await this.drop(owner);
  }

  /** Earliest first. */
  private async rivals(): Promise<(Contents & { owner: string })[]> {
    const rivals = [];
    for (const name of (await namesIn(this.driver, 'VIEWS', this.dialect.schemaName(SCHEMA))).sort()) {
      const owner = name.slice(this.prefix.length);
      if (!name.startsWith(this.prefix) || owner === this.owner) continue;
      const stored = (await readProperties(this.driver, this.viewOf(owner)))?.[PROPERTY];
      if (stored) rivals.push({ ...(JSON.parse(Buffer.from(stored, 'hex').toString()) as Contents), owner });
    }
    return rivals;
  }

  private async renew(at?: number): Promise<void> {
    const write = () => this.driver.query(`ALTER VIEW ${this.viewOf(this.owner)} SET ${this.contents(at)}`);
    try {
      return void (await this.inTurn(write));
    } catch (thrown) {
      // Spark's refusal does not say that the view is gone.
      if ((await this.owners()).has(this.owner)) throw thrown;
    }
    const hint = 'this build was silent for so long that another took over; run it again';
    throw new DatabaseError(error(`lost the lock on the schema ${this.settings.schema}`, { hint }));
  }

  /** One piece of work at a time, on a new connection if the old one is lost. */
  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.writing.then(work).catch(async (thrown: unknown) => {
      if (!(thrown instanceof DatabaseError && thrown.transient)) throw thrown;
      await this.driver.close();
      this.driver = await SparkDriver.open(this.settings);
      return work();
    });
    this.writing = done.catch(() => undefined);
    return done;
  }

  /** In hexadecimal, since Spark hides any property that holds a word such as "password". */
  private contents(renewedAt = Date.now()): string {
    const contents: Contents = { ...thisProcess(), renewedAt, intents: [...this.plans.values()] };
    return propertiesClause({ [PROPERTY]: Buffer.from(JSON.stringify(contents)).toString('hex') });
  }

  private async drop(owner: string): Promise<void> {
    await this.driver.query(`DROP VIEW IF EXISTS ${this.viewOf(owner)}`);
  }

  private viewOf(owner: string): string {
    return this.dialect.relationName({ schema: SCHEMA, name: this.prefix + owner });
  }
}

function describe({ host, pid }: LeaseProcess): string {
  return `another build (pid ${pid} on ${host})`;
}
