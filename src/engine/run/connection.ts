import type { Text } from '../../diagnostics/index.js';
import type { Lookups } from '../../render/index.js';
import type { Queryable } from '../../sql/index.js';
import type { Draft, Session, Warehouse } from '../../targets/index.js';
import { lookupsOn } from '../lookups.js';
import { NO_WRITES } from '../reuse/lookout.js';
import type { Run } from './run.js';

/** A cancel that arrives between two statements is lost, so it is repeated until the work stops. */
const CANCEL_EVERY_MS = 50;

/** One worker's session and its open draft, each made when first needed. */
export class Connection {
  /** What hooks, scripts and templates have written here since the last draft ended. */
  unpublished = NO_WRITES;
  private opening: Promise<Session> | undefined;
  private open: Draft | undefined;
  private restoreShared: (() => Promise<void>) | undefined;
  private ownSettings: readonly string[] | undefined;

  /** `setup` runs on each new session. */
  constructor(
    private readonly warehouse: Warehouse,
    private readonly run: Run,
    private readonly setup: readonly Text[],
  ) {}

  get hasDraft(): boolean {
    return this.open !== undefined;
  }

  session(): Promise<Session> {
    this.opening ??= this.connect();
    return this.opening;
  }

  async draft(): Promise<Draft> {
    this.open ??= await (await this.session()).draft({
      isManaged: this.run.isManaged,
      onWarning: this.run.warnUnlessRebuilt,
    });
    return this.open;
  }

  /** Sees the draft's work, if there is a draft. */
  async database(): Promise<Queryable> {
    return this.open ?? this.session();
  }

  lookups(): Lookups {
    // The catalog learns of a draft's relations only when they are published.
    const known = this.hasDraft ? undefined : () => this.run.inventory.catalog.all();
    return lookupsOn({
      quoting: this.run.workspace.target.dialect.quoting,
      database: () => this.database(),
      session: () => this.session(),
      known,
    });
  }

  async publish(bookkeeping: readonly string[]): Promise<void> {
    await this.open?.publish(bookkeeping);
    this.open = undefined;
    this.unpublished = NO_WRITES;
  }

  async discard(): Promise<void> {
    await this.open?.discard();
    this.open = undefined;
    this.unpublished = NO_WRITES;
  }

  /** Notes the settings, before a node that may change them. */
  async keepSettings(): Promise<void> {
    const session = await this.session();
    this.restoreShared ??= await session.keepSettings?.();
    this.ownSettings ??= await session.settingStatements?.();
  }

  /** Puts back the noted settings that other sessions share. */
  async restoreSharedSettings(): Promise<void> {
    const { restoreShared } = this;
    this.restoreShared = undefined;
    await restoreShared?.();
  }

  /** Puts back the session's own, for a node that follows in the same draft. Any other gets a new session. */
  async restoreOwnSettings(): Promise<void> {
    const { ownSettings } = this;
    if (!ownSettings) return;
    this.ownSettings = undefined;
    const now = new Set(await (await this.session()).settingStatements?.());
    for (const statement of ownSettings.filter((one) => !now.has(one))) await (await this.database()).query(statement);
  }

  /** Runs work on a session of its own, outside any draft. */
  async apart(work: (session: Session) => Promise<void>): Promise<void> {
    const session = await this.connect();
    await work(session).finally(() => session.close());
  }

  /** Runs work whose statements are cancelled once `signal` aborts. */
  async cancellable<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    let timer: NodeJS.Timeout | undefined;
    let cancelling: Promise<unknown> | undefined;
    const cancel = () => {
      cancelling = this.opening?.then((session) => session.cancel()).catch(() => undefined);
      timer ??= setInterval(cancel, CANCEL_EVERY_MS);
    };
    signal.throwIfAborted();
    signal.addEventListener('abort', cancel, { once: true });
    try {
      const result = await work();
      signal.throwIfAborted();
      return result;
    } finally {
      signal.removeEventListener('abort', cancel);
      clearInterval(timer);
      await cancelling;
    }
  }

  /** Ends the session. The next use gets a new one. */
  async reset(): Promise<void> {
    await this.discard();
    await this.restoreSharedSettings();
    this.ownSettings = undefined;
    const closing = this.opening;
    this.opening = undefined;
    await closing?.then((session) => session.close()).catch(() => undefined);
  }

  private async connect(): Promise<Session> {
    const session = await this.warehouse.connect();
    for (const statement of this.setup) await session.query(statement);
    return session;
  }
}
