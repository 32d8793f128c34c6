import type { NodeCode } from '../../compile/index.js';
import { type Diagnostic, error } from '../../diagnostics/index.js';
import { type BuildNode, hasRelation, isBuildNode } from '../../project/index.js';
import { DatabaseError } from '../../targets/index.js';
import { NOTHING_CHANGED, type NodeResult, type NodeStatus } from '../events.js';
import { explainError } from '../explain-error.js';
import { contentFingerprint, type Fetched, runFetch } from '../fetching.js';
import { continues } from '../plan/existing.js';
import type { Fingerprint } from '../plan/fingerprint.js';
import { withOwnRows } from '../plan/increments.js';
import type { Job } from '../plan/job.js';
import { Turn } from '../reuse/turn.js';
import type { Entry, NodeRecord } from '../state/records.js';
import { Commits } from './commits.js';
import type { Connection } from './connection.js';
import { makeNode, runHooksApart } from './make-node.js';
import { Retests } from './retests.js';
import type { Run } from './run.js';
import { Testing } from './testing.js';

/** One try at a job: its unit tests, its node if that is stale, and its data tests. It publishes nothing. */
export class Attempt {
  readonly testing: Testing;
  /** Set once the node is made in the draft. */
  record: NodeRecord | undefined;
  code: NodeCode | undefined;
  /** Set if the job failed. */
  failure: { readonly reason: string; readonly transient?: boolean; readonly timedOut?: boolean } | undefined;
  private readonly turn: Turn;
  private readonly diagnostics: Diagnostic[] = [];
  private readonly started = performance.now();
  private ms = 0;
  private fetched: Fetched | undefined;
  private wasNeeded = false;
  private readonly seconds: number | undefined;
  /** Only for a job with a timeout. Others follow the run's own signal. */
  private readonly timeout: AbortController | undefined;
  private readonly signal: AbortSignal;

  constructor(
    readonly job: Job,
    private readonly run: Run,
    private readonly connection: Connection,
    /** Why its node is not built. Its data tests can still run, on what is there. */
    readonly blockedBy?: string,
  ) {
    this.seconds = job.node.config.timeout ?? run.options.timeout;
    this.timeout = this.seconds === undefined ? undefined : new AbortController();
    this.signal = this.timeout?.signal ?? run.signal;
    this.turn = new Turn(run.plan.reuse, run.plan.freshness, connection);
    this.testing = new Testing(run, connection, this.turn, this.signal);
  }

  /** What to record when this is published. */
  get entries(): Entry[] {
    const { record, testing } = this;
    return record
      ? [{ kind: 'node', name: this.run.inventory.state.keyOf(record.relation), body: record }, ...testing.entries]
      : testing.entries;
  }

  private get retests(): Retests | undefined {
    const { job, run, connection, code, testing } = this;
    return code && isBuildNode(job.node) ? new Retests(run, connection, job.node, code, testing.results) : undefined;
  }

  /** Does the work. A failure is kept in `failure`; only a bug is thrown. */
  async work(): Promise<void> {
    const { job, run, seconds, timeout, signal } = this;
    if (!job.reason && job.tests.length + job.unitTests.length === 0)
      return run.plan.freshness.settle(job.node, job.fingerprint);
    const abort = () => timeout?.abort();
    const timer = seconds === undefined ? undefined : setTimeout(abort, Math.min(seconds * 1000, 2 ** 31 - 1));
    if (timeout) run.signal.addEventListener('abort', abort);
    try {
      await this.connection.cancellable(signal, () => this.buildAndTest());
      const failed = this.testing.firstFailure;
      if (failed) this.failure = { reason: `the test ${failed.name} failed` };
    } catch (thrown) {
      if (!signal.aborted) this.fail(thrown);
      else if (run.stopReason) this.failure = { reason: run.stopReason };
      else {
        const reason = `"${job.node.name}" ran past its timeout of ${seconds} s, and was cancelled`;
        this.diagnostics.push(error(reason, { span: job.node.config.spanOf('timeout') ?? job.node.span }));
        this.failure = { reason, timedOut: true };
      }
    } finally {
      await this.fetched?.dispose();
      clearTimeout(timer);
      if (timeout) run.signal.removeEventListener('abort', abort);
      this.ms = performance.now() - this.started;
    }
  }

  fail(thrown: unknown): void {
    const diagnostics = explainError(thrown, this.run.workspace.manifest);
    const { span, path } = this.job.node;
    this.diagnostics.push(
      ...diagnostics.map((found) => (found.span || found.location ? found : { ...found, span, location: { path } })),
    );
    this.failure = {
      reason: diagnostics[0]?.message ?? 'failed',
      transient: thrown instanceof DatabaseError && thrown.transient,
    };
  }

  /** Runs the hooks that follow the commit. The table is out, so a failure here is the build's and not the node's. */
  async finishHooks(): Promise<void> {
    const { run, record } = this;
    if (record && this.code?.custom?.whole) await new Commits(run, this.connection, this.job).noteRelations(record);
    if (!record?.hooksPending) return;
    try {
      if (this.code?.changesSession) await this.connection.keepSettings();
      await runHooksApart(run, this.connection, this.code?.after);
      const name = run.inventory.state.keyOf(record.relation);
      run.pendingEntries.push({ kind: 'node', name, body: { ...record, hooksPending: undefined } });
      await this.retests?.afterCommit();
    } catch (thrown) {
      for (const diagnostic of explainError(thrown, run.workspace.manifest))
        run.emit({ event: 'diagnostic', diagnostic });
    }
  }

  /** Sends the job's events. `blockedBy` says why its work was not done, or was undone. */
  report(blockedBy = this.blockedBy): void {
    const { job, run, failure, record, testing } = this;
    this.turn.end(!failure && (!blockedBy || !record));
    testing.skip([...job.unitTests, ...job.tests], blockedBy ?? `${job.node.name} failed`);
    for (const result of testing.results) run.emit(result);
    if (!job.reported || !hasRelation(job.node)) {
      for (const diagnostic of this.diagnostics) run.emit({ event: 'diagnostic', diagnostic });
      return;
    }
    const failedOnlyItsTests = !this.wasNeeded && testing.firstFailure !== undefined;
    const status: NodeStatus = blockedBy
      ? 'blocked'
      : failure && !failedOnlyItsTests
        ? 'failed'
        : record
          ? 'built'
          : 'unchanged';
    const result: NodeResult = {
      event: job.node.fetch ? 'fetch' : 'node',
      id: job.node.id,
      name: job.node.name,
      materialized: job.node.materialization.name,
      status,
      reason: blockedBy ?? (status === 'failed' ? failure?.reason : record?.reason) ?? NOTHING_CHANGED,
      ms: Math.round(this.ms),
      rows: status === 'built' ? record?.rows : undefined,
      startedMs: this.wasNeeded ? Math.round(this.started - run.startedAt) : undefined,
      diagnostics: blockedBy ? [] : this.diagnostics,
    };
    run.emit(result);
  }

  private async buildAndTest(): Promise<void> {
    const { job, run, testing } = this;
    const { node } = job;
    const { freshness } = run.plan;
    await this.connection.restoreOwnSettings();
    if (!isBuildNode(node) || this.blockedBy) {
      freshness.settle(node, job.fingerprint);
      return testing.dataTests(job.tests);
    }
    const incremental = node.materialization.hasIncrement === true && continues(node, run.inventory, run.options);
    const fingerprint = job.reason && node.dynamic ? await this.lateFingerprint(node, incremental) : job.fingerprint;
    const reason = job.reason && fingerprint && (job.forced ? job.reason : await this.whyStale(node, fingerprint));
    this.wasNeeded = Boolean(reason);
    if (reason) run.emit({ event: 'started', name: node.name });
    await testing.unitTests(job.unitTests, node, node.dynamic ? '' : (fingerprint?.sql ?? ''));
    if (testing.firstFailure) return;
    if (reason && fingerprint) {
      this.code ??= await run.workspace.manifest.nodeCode.of(node, { incremental });
      const { connection, turn, signal } = this;
      const warn = (diagnostic: Diagnostic) => this.diagnostics.push(diagnostic);
      const making = { run, job, connection, turn, signal, warn, fetched: this.fetched?.data };
      this.record = await makeNode(making, node, this.code, fingerprint, reason);
      run.staged.add(node);
    }
    freshness.settle(node, fingerprint, this.record);
    await testing.dataTests(job.tests);
    if (this.record && !testing.firstFailure) await this.retests?.inDraft();
    if (!testing.firstFailure) await this.connection.restoreSharedSettings();
  }

  private async whyStale(node: BuildNode, fingerprint: Fingerprint): Promise<string | undefined> {
    const { run, turn } = this;
    // What its template has just written counts, whatever the answer.
    await turn.lookout();
    const own = run.plan.freshness.ownChange(node, fingerprint);
    if (own) return own;
    if (run.isLeftOnOldTable(node)) return 'it reads a table that was replaced';
    const input = node.fetch ? undefined : await turn.whyStale(node, fingerprint);
    return input ?? run.plan.freshness.outsideChange(node, fingerprint, await this.connection.session());
  }

  /** Fetches, or renders a template that asks the warehouse, now that its parents are built. */
  private async lateFingerprint(node: BuildNode, incremental: boolean): Promise<Fingerprint> {
    const { workspace, plan } = this.run;
    this.code = await workspace.manifest.nodeCode.of(node, { incremental, warehouse: this.connection.lookups() });
    if (node.fetch) {
      const options = { offline: this.run.options.offline, signal: this.signal };
      const database = () => this.connection.database();
      this.fetched = await runFetch(workspace.manifest, node.fetch, this.code.main, database, options);
      this.diagnostics.push(...this.fetched.warnings);
      return contentFingerprint(this.fetched.hash);
    }
    await plan.fingerprints.learnFunctions(() => this.connection.session(), [this.code]);
    return withOwnRows(await plan.fingerprints.of(node, [this.code]), node, [this.code], this.run.inventory.state);
  }
}
