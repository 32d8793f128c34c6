import { isOneStatement, type NodeCode } from '../../compile/index.js';
import { fail } from '../../diagnostics/index.js';
import { type BuildNode, hasRelation, type TestNode, type UnitTestNode } from '../../project/index.js';
import { DatabaseError } from '../../targets/index.js';
import { digest } from '../digest.js';
import { type TestResult, unchangedTest } from '../events.js';
import { explainError } from '../explain-error.js';
import { type Fingerprint, hasSameSql } from '../plan/fingerprint.js';
import type { Freshness } from '../plan/freshness.js';
import type { Sight, Turn } from '../reuse/turn.js';
import type { Entry, TestRecord } from '../state/records.js';
import { runDataTest, type Verdict } from '../tests/data-test.js';
import { runUnitTest, unitTestParts } from '../tests/unit-test.js';
import type { Connection } from './connection.js';
import { Evidence } from './evidence.js';
import type { Run } from './run.js';
import { judgeWithMacros } from './with-macros.js';

type AnyTest = TestNode | UnitTestNode;

interface Prepared {
  /** Empty where a pass may not be reused. */
  readonly signature: string;
  /** For a data test, whose SQL and the rows that it reads must be as they were at that run too. */
  isCurrent?(last: TestRecord, signature: string): Promise<boolean>;
  begin?(): Promise<Sight & { readonly fingerprint: Fingerprint }>;
  judge(): Promise<Verdict>;
}

/** Runs one job's tests, and gathers their results and records. A pass holds for as long as nothing in it changes. */
export class Testing {
  readonly results: TestResult[] = [];
  readonly entries: Entry[] = [];
  readonly evidence: Evidence;
  /** After a refused statement a draft takes no more. */
  private isBroken = false;

  constructor(
    private readonly run: Run,
    private readonly connection: Connection,
    private readonly turn: Turn,
    private readonly signal: AbortSignal,
  ) {
    this.evidence = new Evidence(run, connection);
  }

  get firstFailure(): TestResult | undefined {
    return this.results.find(({ status }) => status === 'failed');
  }

  async dataTests(tests: readonly TestNode[]): Promise<void> {
    const { workspace, plan, options } = this.run;
    for (const test of tests) {
      const absent = workspace.graph
        .parents(test)
        .filter(hasRelation)
        .find((input) => !this.run.exists(input));
      if (absent && !options.testsOnly) {
        this.skip([test], `${absent.name} is not built`);
        continue;
      }
      await this.attempt(test, async () => {
        if (absent)
          fail(
            `the test ${test.name} cannot run: "${absent.name}" is not built`,
            { span: test.span, hint: 'run slsb build' },
            'failed',
          );
        const code = await workspace.manifest.nodeCode.of(test, { warehouse: this.evidence.lookups() });
        this.run.ranScripts ||= !isOneStatement(code);
        await plan.fingerprints.learnFunctions(() => this.connection.session(), [code]);
        const fingerprint = await plan.fingerprints.of(test, [code]);
        const { config, hooks, files, volatile } = fingerprint;
        const usual = async (given: NodeCode) => {
          const verdict = await runDataTest(test, given, await this.connection.database(), options);
          await this.evidence.note(test, given, verdict.status === 'failed');
          return verdict;
        };
        const isReusable = !volatile && !this.evidence.storedAs(test);
        const mayBeSkipped = isReusable && !options.testsOnly;
        return {
          signature: isReusable ? digest([config, hooks, files]) : '',
          isCurrent: async (last, signature) =>
            last.inputs
              ? last.signature === signature &&
                hasSameSql(last, fingerprint) &&
                !(await this.turn.whyStale(test, fingerprint))
              : last.signature === firstReleaseSignature(test, fingerprint, plan.freshness),
          begin: async () => ({ ...(await this.turn.before(test, code, fingerprint, mayBeSkipped)), fingerprint }),
          judge: () => judgeWithMacros(test, code, this.run, this.evidence, usual),
        };
      });
    }
  }

  /** `modelHash` stands for the model's SQL, and is empty where that may differ from run to run. */
  async unitTests(tests: readonly UnitTestNode[], model: BuildNode, modelHash: string): Promise<void> {
    const { workspace } = this.run;
    const { project, macros } = workspace.manifest.environment;
    for (const test of tests) {
      const parts = [modelHash, ...unitTestParts(test, project), model.file?.text, macros.signature];
      const judge = async () => {
        const database = await this.connection.database();
        return runUnitTest(test, { workspace, model, database, lookups: this.connection.lookups() });
      };
      await this.attempt(test, async () => ({ signature: modelHash && digest(parts), judge }));
    }
  }

  /** Reports those of the tests that have no result yet as not run. */
  skip(tests: readonly AnyTest[], reason: string): void {
    const done = new Set(this.results.map(({ id }) => id));
    for (const { id, name } of tests.filter((test) => !done.has(test.id))) {
      this.results.push({ event: 'test', id, name, status: 'blocked', reason, ms: 0, diagnostics: [] });
    }
  }

  private async attempt(test: AnyTest, prepare: () => Promise<Prepared>): Promise<void> {
    if (this.isBroken) return;
    const { inventory, options, workspace } = this.run;
    let started = performance.now();
    const { id, name } = test;
    let signature = '';
    let sight: (Sight & { readonly fingerprint: Fingerprint }) | undefined;
    let verdict: Verdict;
    try {
      const prepared = await prepare();
      signature = prepared.signature;
      const last = inventory.state.get('test', id);
      const mayReuse = signature && last?.status === 'passed' && !options.testsOnly && !options.force;
      if (mayReuse && ((await prepared.isCurrent?.(last, signature)) ?? last.signature === signature)) {
        this.results.push(unchangedTest(id, name));
        return;
      }
      sight = await prepared.begin?.();
      started = performance.now();
      verdict = await prepared.judge();
    } catch (thrown) {
      if (this.signal.aborted || (thrown instanceof DatabaseError && thrown.transient)) throw thrown;
      this.isBroken = thrown instanceof DatabaseError && this.connection.hasDraft;
      verdict = { status: 'failed', diagnostics: explainError(thrown, workspace.manifest) };
    }
    const { status, failures, diagnostics } = verdict;
    const reason = diagnostics[0]?.message ?? 'no rows break it';
    const ms = Math.round(performance.now() - started);
    this.results.push({ event: 'test', id, name, status, reason, failures, ms, diagnostics });
    const basis = sight && {
      sql: sight.fingerprint.sql,
      tokens: sight.fingerprint.tokens?.(),
      inputs: sight.inputs,
      ms,
    };
    const body = { signature, ...basis, status, failures, ranAt: new Date().toISOString() };
    sight?.record(body);
    this.entries.push({ kind: 'test', name: id, body });
  }
}

/** Release 0.1.0 kept one hash of a test and the versions of its inputs, and none for a reader of outside tables. */
function firstReleaseSignature(test: TestNode, fingerprint: Fingerprint, freshness: Freshness): string | undefined {
  const { sql, config, hooks, files } = fingerprint;
  const readsOutside = freshness.outsideOf(test, fingerprint).length > 0;
  return readsOutside ? undefined : digest([{ sql, config, hooks, files }, freshness.inputsOf(test)]);
}
