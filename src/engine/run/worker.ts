import { setTimeout as sleep } from 'node:timers/promises';
import { hasRelation } from '../../project/index.js';
import type { Job } from '../plan/job.js';
import { writesToOthers } from '../plan/ties.js';
import type { NodeRecord } from '../state/records.js';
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
  readonly attempts: readonly Attempt[];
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
    if (run.stopReason) await this.undo();
    const attempts = this.attemptsAt(task);
    if (attempts.every(({ blockedBy }) => blockedBy)) {
      for (const attempt of attempts) attempt.report();
      return schedule.finish(task, false);
    }

    const batch = this.batch ?? schedule.newBatch();
    if (!this.batch) this.batchStarted = performance.now();
    task.attempts++;
    for (const [at, attempt] of attempts.entries()) {
      // A view that cannot be rebuilt still shows the new rows under it, so its tests still guard them.
      if (!attempt.blockedBy || attempts.some(({ record }) => record)) await attempt.work();
      if (attempt.failure) return this.recover({ task, attempts: attempts.slice(0, at + 1) }, attempt);
    }
    this.batch = batch;
    this.held.push({ task, attempts });
    schedule.stage(task, batch);
    const isFull = grouping.isFull(this.held.length, performance.now() - this.batchStarted);
    if (!connection.hasDraft || !grouping.fits(task) || isFull) await this.publish();
  }

  /** Finds out which of the task's jobs are blocked. A table is not whole without a blocked script that writes to it. */
  private attemptsAt({ jobs }: Task): Attempt[] {
    const { run, schedule, connection } = this;
    const blockerOf = (job: Job, otherwise?: string) => {
      const culprit = run.options.testsOnly ? undefined : (schedule.blockerOf(job) ?? otherwise);
      if (culprit) schedule.block(job, culprit);
      return culprit;
    };
    const writerBlocker = jobs
      .map((job) => [job, blockerOf(job)] as const)
      .find(([job, culprit]) => culprit && writesToOthers(job))?.[1];
    return jobs.map((job) => {
      const culprit = blockerOf(job, writerBlocker);
      return new Attempt(job, run, connection, culprit ? `${culprit} failed` : run.stopReason);
    });
  }

  private async publish(): Promise<void> {
    const { run, schedule, connection } = this;
    const { state } = run.inventory;
    if (run.stopReason && connection.hasDraft) return this.undo();
    const attempts = this.held.flatMap((held) => held.attempts);
    const records = attempts.flatMap(({ record }) => record ?? []);
    const entries = attempts.flatMap((attempt) => attempt.entries);
    if (!connection.hasDraft) {
      run.pendingEntries.push(...entries);
      await connection.discard();
    } else {
      try {
        const final = records.filter(({ hooksPending }) => !hooksPending);
        const isWorthReading = async (record: NodeRecord) =>
          run.plan.reuse.isWorthReading(record, await connection.session());
        entries.push(...(await run.inventory.stampsInDraft(await connection.draft(), final, isWorthReading)));
        await connection.publish(state.statements(entries));
      } catch (thrown) {
        const at = this.held.findLastIndex((held) => held.attempts.some(({ record }) => record));
        const [last] = this.held.splice(at, 1);
        const failed = last?.attempts.find(({ record }) => record) ?? last?.attempts[0];
        failed?.fail(thrown);
        return last && failed && this.recover(last, failed);
      }
      state.remember(entries);
    }

    const published = this.release();
    for (const record of records) run.notePublished(record);
    for (const { task, attempts: own } of published) {
      for (const attempt of own) await attempt.finishHooks();
      for (const { job, testing } of own) if (testing.firstFailure) schedule.block(job, testing.firstFailure.name);
      for (const { testing } of own) await testing.evidence.keep(true);
      if (own.some(({ code }) => code?.changesSession)) await connection.reset();
      for (const attempt of own) attempt.report();
      schedule.finish(
        task,
        own.some(({ record }) => record),
      );
    }
  }

  /** Undoes the draft after a failure, and decides whether the task gets another try. */
  private async recover({ task, attempts }: Held, failed: Attempt): Promise<void> {
    const { run, schedule, connection } = this;
    const { transient, timedOut } = failed.failure ?? {};
    const wasStopped = run.stopReason !== undefined && failed.failure?.reason === run.stopReason;
    const retries = !run.options.atomic && !run.stopReason && !timedOut;
    const again = retries && ((transient && task.attempts < MOST_ATTEMPTS) || this.held.length > 0);
    const culprit = failed.testing.firstFailure?.name ?? failed.job.node.name;
    if (!again && run.options.atomic) run.stop(`nothing was published, as ${culprit} failed`);
    if (!again && run.options.failFast) run.stop(`stopped, as ${culprit} failed`);
    const evidence = again || wasStopped ? [] : attempts.map(({ testing }) => testing.evidence);
    for (const one of evidence) await one.rescue();
    await this.undo();
    for (const one of evidence) await one.keep(false);
    await connection.reset();
    for (const { node, fingerprint } of attempts.map(({ job }) => job)) {
      if (hasRelation(node)) run.staged.delete(node);
      run.plan.freshness.settle(node, fingerprint);
    }

    if (again) {
      task.isolation = transient ? 'exclusive' : (task.isolation ?? 'alone');
      if (transient) await sleep(RETRY_PAUSE_MS * (task.attempts - 1));
      return schedule.giveBack(task);
    }
    // A pass on rows that were not published proves nothing about those that stay.
    run.pendingEntries.push(
      ...failed.testing.entries.filter(({ kind, body }) => kind === 'test' && body.status === 'failed'),
    );
    for (const attempt of attempts) {
      const isHeldBack =
        attempt !== failed && (attempt.record !== undefined || schedule.blockerOf(attempt.job) !== undefined);
      if (!wasStopped && (isHeldBack || attempt === failed)) schedule.block(attempt.job, culprit);
      attempt.report(wasStopped ? run.stopReason : isHeldBack ? `${culprit} failed` : undefined);
    }
    task.jobs = task.jobs.slice(attempts.length);
    if (task.jobs.length > 0) schedule.giveBack(task);
    else schedule.finish(task, false);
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
    for (const { node } of held.flatMap(({ task }) => task.jobs)) if (hasRelation(node)) this.run.staged.delete(node);
    return held;
  }
}
