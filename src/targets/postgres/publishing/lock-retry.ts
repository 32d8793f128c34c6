import { setTimeout as sleep } from 'node:timers/promises';
import { error } from '../../../diagnostics/index.js';
import { quoteString } from '../../../sql/index.js';
import { advisoryKey, holdsAdvisory, SESSION_NAME } from '../build-lock.js';
import type { PostgresDriver } from '../driver/driver.js';
import { CANCELLED, cancelled, DEADLOCK, hasCode, LOCK_NOT_AVAILABLE, PostgresError } from '../driver/errors.js';
import type { PostgresSettings } from '../settings.js';

/** Held, shared, by every draft that has failed to get its locks and is trying again. */
const WAITING_TO_SWAP = advisoryKey('waiting to swap');
const FIRST_TRY_MS = 100;
/** How long to wait for a lock before looking whether its holder is waiting for one of ours. */
const CROSSING_MS = 3;
const TRIES_BEFORE_GIVING_WAY = 3;

export interface Wanted {
  /** For messages. */
  readonly name: string;
  readonly oids: () => readonly number[];
}

/**
 * Repeats work that needs exclusive locks until it gets them. While it waits for a lock, readers queue behind it, so
 * each try gets a short time and then lets go of all it took. The savepoint `slsb_swap` must be set.
 */
export async function withLockRetries(
  driver: PostgresDriver,
  { lockTimeoutMs, swapTimeoutMs }: PostgresSettings,
  wanted: Wanted,
  attempt: (budgetMs: number, tries: number) => Promise<void>,
): Promise<void> {
  const { cancellations } = driver;
  let deadline = Date.now() + swapTimeoutMs;
  for (let tries = 0, timeouts = 0; ; tries++) {
    let pauseMs = CROSSING_MS;
    const budgetMs = Math.min(lockTimeoutMs, FIRST_TRY_MS * 2 ** timeouts);
    try {
      return await attempt(budgetMs, tries);
    } catch (thrown) {
      if (!hasCode(thrown, LOCK_NOT_AVAILABLE, DEADLOCK, CANCELLED)) throw thrown;
      // The server may report a timeout that fires just as the lock is granted as a cancellation.
      const meant = driver.cancellations !== cancellations || thrown.message !== cancelled().message;
      if (thrown.code === CANCELLED && meant) throw thrown;
      if (thrown.code === LOCK_NOT_AVAILABLE) {
        timeouts++;
        pauseMs = Math.min(budgetMs, 500);
      }
    }
    const blockers = await driver.read(`
      ROLLBACK TO slsb_swap;
      SELECT pg_advisory_xact_lock_shared(${WAITING_TO_SWAP}), pg_stat_clear_snapshot();
      RELEASE slsb_swap; SAVEPOINT slsb_swap;
      SELECT ${SESSION_NAME}, a.state = 'active' AND a.application_name = current_setting('application_name'),
        a.pid < pg_backend_pid(), a.pid IN (SELECT l.pid FROM pg_locks l WHERE ${holdsAdvisory(WAITING_TO_SWAP)}),
        pg_backend_pid() = ANY (pg_blocking_pids(a.pid))
      FROM pg_stat_activity a WHERE a.pid <> pg_backend_pid() AND a.datname = current_database() AND a.pid IN (
        SELECT pid FROM pg_locks WHERE granted AND relation = ANY ('{${wanted.oids().join(',')}}'::oid[]))`);
    // Two drafts that have each read what the other replaces would wait for ever, so the younger starts again.
    if (tries >= TRIES_BEFORE_GIVING_WAY && blockers.some(([, , older, waiting]) => older && waiting)) {
      const message = `${wanted.name} and another table were each read by the build of the other`;
      throw new PostgresError(error(message, { hint: 'run the build again' }), DEADLOCK, true);
    }
    // All that this try took is let go, so whoever still waits for us does so until the commit.
    const stuck = blockers.filter(([, , , , waitsForUs]) => waitsForUs).map(([name]) => `in use by ${name}`);
    if (tries >= TRIES_BEFORE_GIVING_WAY && stuck.length > 0) {
      const message = `could not lock ${wanted.name}: its reader waits for a table that this transaction has locked`;
      throw new PostgresError(error(message, { detail: stuck, hint: 'run the build again' }), DEADLOCK, true);
    }
    // A query of this same build ends by itself, and is worth waiting for.
    if (blockers.length > 0 && blockers.every(([, ownAndBusy, , waiting]) => ownAndBusy && !waiting)) {
      deadline = Date.now() + swapTimeoutMs;
    }
    if (Date.now() >= deadline) {
      const holders = blockers.slice(0, 5).map(([name]) => `in use by ${name}`);
      const hint = "the old version stays; end those transactions, or raise the target's swap_timeout or lock_timeout";
      const message = `could not lock ${wanted.name} to replace it within ${swapTimeoutMs / 1000} s`;
      throw new PostgresError(error(message, { detail: holders, hint }), LOCK_NOT_AVAILABLE);
    }
    await sleep(pauseMs * (0.5 + Math.random()));
    if (driver.cancellations !== cancellations) throw cancelled();
  }
}

/**
 * Takes exclusive locks within one budget for them all, and gives up at once where a reader that locks in another
 * order is waiting for us. Giving a relation to its own owner locks it and nothing else; LOCK on a view would also lock
 * every table under it.
 */
export function lockStatement(relations: readonly { sql: string; owner: string }[], budgetMs: number): string {
  const names = relations.map(({ sql }) => quoteString(sql));
  const owners = relations.map(({ owner }) => quoteString(owner));
  return `DO ${quoteString(`
    DECLARE
      deadline timestamptz := clock_timestamp() + interval '${budgetMs} ms';
      wanted record;
    BEGIN
      FOR wanted IN SELECT name, format('ALTER TABLE %s OWNER TO %s', name, owner) AS statement
        FROM unnest(ARRAY[${names.join(', ')}]::text[], ARRAY[${owners.join(', ')}]::text[]) r (name, owner)
      LOOP
        BEGIN
          SET LOCAL lock_timeout = ${CROSSING_MS};
          EXECUTE wanted.statement;
        EXCEPTION WHEN lock_not_available THEN
          IF EXISTS (SELECT FROM pg_locks WHERE granted AND relation = to_regclass(wanted.name)
            AND pg_backend_pid() = ANY (pg_blocking_pids(pid))) THEN RAISE deadlock_detected;
          END IF;
          PERFORM set_config('lock_timeout',
            greatest(1, ceil(extract(epoch FROM deadline - clock_timestamp()) * 1000))::int::text, true);
          EXECUTE wanted.statement;
        END;
      END LOOP;
    END`)}`;
}
