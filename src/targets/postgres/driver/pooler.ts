import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { fail } from '../../../diagnostics/index.js';

/** Who asks next: 0 is the connection in question. No order of handing out sessions keeps the two apart by chance. */
const TURNS = [1, 0, 0, 1, 1, 0, 1, 0, 0, 0, 1, 1, 0, 1, 1, 1, 0, 1, 0];
const FULL_POOL_MS = 1000;

/** A pooler makes up the process id that it gives at login, since it has no session for the client yet. */
export function isPooled(client: pg.Client, backendPid: number): boolean {
  return (client as pg.Client & { processID: number }).processID !== backendPid;
}

/**
 * Fails unless the pooler keeps one session of the server for this client alone. No pooler tells its mode, so two
 * clients take turns at asking which session they have, which leaves nothing behind in any.
 */
export async function requireOwnSession(client: pg.Client, pid: number, connect: () => Promise<pg.Client>) {
  const other = await connect();
  try {
    let othersPid: number | undefined;
    for (const turn of TURNS) {
      if (turn === 0) {
        if ((await pidOf(client)) !== pid) refuse();
        continue;
      }
      const answer = await answerUnlessFull(other, async () => (await pidOf(client)) === pid || refuse());
      if (answer === undefined) return;
      othersPid ??= answer;
      if (answer === pid || answer !== othersPid) refuse();
    }
  } finally {
    other.connection.stream.destroy();
  }
}

/** Nothing if the pool has no session left, while `askFirst` is served: that client passes the queue, so has its own. */
async function answerUnlessFull(other: pg.Client, askFirst: () => Promise<unknown>): Promise<number | undefined> {
  const answer = pidOf(other);
  const soon = (ms: number) => Promise.race([answer, sleep(ms, undefined, { ref: false })]);
  const early = await soon(FULL_POOL_MS);
  if (early !== undefined) return early;
  for (let times = 0; times < 5; times++) await askFirst();
  return soon(FULL_POOL_MS / 4);
}

async function pidOf(client: pg.Client): Promise<number> {
  return (await client.query('SELECT pg_catalog.pg_backend_pid() AS pid')).rows[0].pid;
}

function refuse(): never {
  const message =
    'the connection goes through a pooler in transaction or statement mode, ' +
    "where slsb's settings and its build lock would pass to other clients";
  const hint = "connect to the server directly, or through a pool in session mode (PgBouncer's pool_mode = session)";
  fail(message, { hint }, 'failed');
}
