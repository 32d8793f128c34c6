import { fail, type Text } from '../diagnostics/index.js';
import type { Cell, OpenOptions, Session, Target, Warehouse } from '../targets/index.js';
import type { SessionEffect } from './script.js';

export type Access = 'read' | 'write';
export type Opener = (options: OpenOptions) => Promise<Warehouse>;

interface Held {
  readonly warehouse: Warehouse;
  readonly session: Session;
  readonly access: Access;
}

/**
 * One user's session with a database, which looks unbroken though a database file is let go between statements.
 * Settings are repeated on each new connection. What cannot be repeated keeps the connection open.
 */
export class SessionKeeper {
  inTransaction = false;
  private held: Held | undefined;
  private hasLastingState = false;
  private hasTemporaries = false;
  private wrote = false;
  private readonly settings: { readonly sql: Text; readonly values: readonly Cell[] }[] = [];

  constructor(
    readonly target: Target,
    private readonly open: Opener,
  ) {}

  /** Whether others are kept from a database file while nothing runs. */
  get locksFile(): boolean {
    return this.held !== undefined && this.target.exploration?.storage === 'file';
  }

  get hasSettings(): boolean {
    return this.settings.length > 0;
  }

  /** Whether even a query could write. A setting may have lifted what keeps a reading session from that. */
  get mayWrite(): boolean {
    return this.held?.access === 'write' || this.hasSettings;
  }

  async session(wanted: Access, signal?: AbortSignal): Promise<Session> {
    if (signal?.aborted) fail('the statement was cancelled', {}, 'failed');
    const access = this.target.exploration?.storage === 'memory' ? 'write' : wanted;
    this.wrote ||= wanted === 'write';
    if (this.held && (this.held.access === 'write' || access === 'read')) return this.held.session;
    await this.release();
    const warehouse = await this.open({ access, signal });
    try {
      const session = await warehouse.connect();
      if (access === 'write') await session.ensureSchemas([this.target.info.schema]);
      for (const [at, { sql, values }] of this.settings.entries()) {
        await session.query(sql, values).catch((thrown: unknown) => {
          // Reported once, so that a setting that no longer works does not block every later statement.
          this.settings.splice(at, 1);
          throw thrown;
        });
      }
      this.held = { warehouse, session, access };
      return session;
    } catch (thrown) {
      await warehouse.close();
      throw thrown;
    }
  }

  /** Notes what a statement that succeeded has left on the connection. */
  record(effect: SessionEffect, sql: Text, values: readonly Cell[]): void {
    if (effect === 'begin' || effect === 'end') this.inTransaction = effect === 'begin';
    if (effect === 'lasting') this.hasLastingState = true;
    if (effect === 'setting') this.settings.push({ sql, values });
  }

  async cancel(): Promise<void> {
    await this.held?.session.cancel();
  }

  /** Lets go of a database file, unless something would be lost with it. */
  async rest(): Promise<void> {
    const { held, target } = this;
    if (!held || !this.locksFile || this.inTransaction || this.hasLastingState) return;
    if (this.wrote) {
      // A connection that cannot answer is broken, and has nothing left to lose.
      this.hasTemporaries = (await target.exploration?.hasTemporaries?.(held.session).catch(() => false)) ?? false;
    }
    this.wrote = false;
    if (!this.hasTemporaries) await this.release();
  }

  async release(): Promise<void> {
    const { held } = this;
    this.held = undefined;
    await held?.warehouse.close();
  }
}
