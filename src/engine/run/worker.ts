import { setTimeout as sleep } from 'node:timers/promises';
import { hasRelation } from '../../project/index.js';
import { explainError } from '../explain-error.js';
import { Attempt } from './attempt.js';
import type { Connection } from './connection.js';
import type { Run } from './run.js';
import type { Batch, Schedule, Task } from './schedule.js';

const MOST_ATTEMPTS = 3;
const RETRY_PAUSE_MS = 200;

/** Which jobs may share a draft, and for how long. */
export interface Grouping {
  fits(task: Task): boolean;
  isFull(size: number, ageMs: number): boolean;
}

interface Held {
  readonly task: Task;
  readonly attempt: Attempt;
}

/** Takes jobs until none are left. A job's result is reported only when its draft is published, or finally undone. */
export class Worker {
  private held: Held[] = [];
  private batch: Batch | undefined;
  private batchStarted = 0;

  constructor(
    private readonly run: Run,
    private readonly schedule: Schedule,
    private readonly connection: Connection,
    private readonly grouping: Grouping,
  ) {}

  async work(): Promise<void> {
    const { schedule, grouping } = this;
    while (!schedule.isDone) {
      const task = this.batch ? schedule.take(this.batch, grouping.fits) : schedule.take();
      if (task) await this.take(task);
      else if (this.batch) await this.publish();
      else await schedule.change();
    }
  }

  private async take(task: Task): Promise<void> {
    const { run, schedule, connection, grouping } = this;
    const attempt = new Attempt(task.job, run, connection);
    const blockedBy = run.options.testsOnly ? undefined : task.blockedBy;
    if (run.stopReason) await this.undo();
    if (blockedBy || run.stopReason) {
      attempt.report(blockedBy ? `${blockedBy} failed` : run.stopReason);
      return schedule.finish(task, false, blockedBy);
    }

    const batch = this.batch ?? schedule.newBatch();
    if (!this.batch) this.batchStarted = performance.now();
    task.attempts++;
    await attempt.work();
    if (attempt.failure) return this.recover({ task, attempt });
    this.batch = batch;
    this.held.push({ task, attempt });
    schedule.stage(task, batch);
    const isFull = grouping.isFull(this.held.length, performance.now() - this.batchStarted);
    if (!connection.hasDraft || !grouping.fits(task) || isFull) await this.publish();
  }

  private async publish(): Promise<void> {
    const { run, schedule, connection } = this;
    const { state } = run.inventory;
    if (run.stopReason && connection.hasDraft) return this.undo();
    const entries = this.held.flatMap(({ attempt }) => attempt.entries);
    if (!connection.hasDraft) run.pendingEntries.push(...entries);
    else {
      try {
        await connection.publish(state.statements(entries));
      } catch (thrown) {
        const at = this.held.findLastIndex(({ attempt }) => attempt.record);
        const [last] = this.held.splice(at, 1);
        last?.attempt.fail(thrown);
        return last && this.recover(last);
      }
      state.remember(entries);
    }

    const published = this.release();
    for (const { attempt } of published) if (attempt.record) run.notePublished(attempt.record);
    for (const { task, attempt } of published) {
      if (attempt.record) await this.afterPublishing(attempt);
      attempt.report();
      schedule.finish(task, attempt.record !== undefined);
    }
    if (published.some(({ attempt }) => attempt.code?.changesSession)) await connection.reset();
  }

  /** The table is out, so a failure here is the build's and not the node's. */
  private async afterPublishing(attempt: Attempt): Promise<void> {
    try {
      await attempt.hooksApart(attempt.code?.after);
    } catch (thrown) {
      for (const diagnostic of explainError(thrown, this.run.workspace.manifest))
        this.run.emit({ event: 'diagnostic', diagnostic });
    }
  }

  /** Undoes the draft after a failure, and decides whether the job gets another try. */
  private async recover({ task, attempt }: Held): Promise<void> {
    const { run, schedule, connection } = this;
    const { node } = task.job;
    const { transient, timedOut } = attempt.failure ?? {};
    const wasStopped = run.stopReason !== undefined && attempt.failure?.reason === run.stopReason;
    const retries = !run.options.atomic && !run.stopReason && !timedOut;
    const again = retries && ((transient && task.attempts < MOST_ATTEMPTS) || this.held.length > 0);
    const culprit = attempt.testing.firstFailure?.name ?? node.name;
    if (!again && run.options.atomic) run.stop(`nothing was published, as ${culprit} failed`);
    if (!again && run.options.failFast) run.stop(`stopped, as ${culprit} failed`);
    await this.undo();
    await connection.reset();
    if (hasRelation(node)) run.staged.delete(node);
    run.plan.freshness.settle(node, task.job.fingerprint);

    if (again) {
      task.isolation = transient ? 'exclusive' : 'alone';
      if (transient) await sleep(RETRY_PAUSE_MS * (task.attempts - 1));
      return schedule.giveBack(task);
    }
    // A pass on rows that were not published proves nothing about those that stay.
    run.pendingEntries.push(
      ...attempt.testing.entries.filter(({ kind, body }) => kind === 'test' && body.status === 'failed'),
    );
    attempt.report(wasStopped ? run.stopReason : undefined);
    schedule.finish(task, false, wasStopped ? undefined : culprit);
  }

  /** Discards the draft. Its jobs are repeated one by one, or reported as blocked if the build has stopped. */
  private async undo(): Promise<void> {
    await this.connection.discard();
    for (const { task } of this.release()) {
      task.isolation ??= 'alone';
      this.schedule.giveBack(task);
    }
  }

  private release(): Held[] {
    const { held } = this;
    this.held = [];
    this.batch = undefined;
    for (const { node } of held.map(({ task }) => task.job)) if (hasRelation(node)) this.run.staged.delete(node);
    return held;
  }
}
