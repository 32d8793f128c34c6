import { isOneStatement } from '../../compile/index.js';
import { fail } from '../../diagnostics/index.js';
import { type BuildNode, hasRelation, type TestNode, type UnitTestNode } from '../../project/index.js';
import { DatabaseError } from '../../targets/index.js';
import { digest } from '../digest.js';
import { type TestResult, unchangedTest } from '../events.js';
import { explainError } from '../explain-error.js';
import type { Entry } from '../state/records.js';
import { runDataTest, type Verdict } from '../tests/data-test.js';
import { runUnitTest, unitTestParts } from '../tests/unit-test.js';
import type { Connection } from './connection.js';
import type { Run } from './run.js';

type AnyTest = TestNode | UnitTestNode;

/** Runs one job's tests, and gathers their results and records. A pass holds for as long as nothing in it changes. */
export class Testing {
  readonly results: TestResult[] = [];
  readonly entries: Entry[] = [];
  /** After a refused statement a draft takes no more. */
  private isBroken = false;

  constructor(
    private readonly run: Run,
    private readonly connection: Connection,
    private readonly signal: AbortSignal,
  ) {}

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
        const code = await workspace.manifest.nodeCode.of(test, { warehouse: this.connection.lookups() });
        this.run.ranScripts ||= !isOneStatement(code);
        await plan.fingerprints.learnFunctions(() => this.connection.session(), [code]);
        const signature = plan.freshness.signatureOf(test, await plan.fingerprints.of(test, [code]));
        return { signature, judge: async () => runDataTest(test, code, await this.connection.database()) };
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

  private async attempt(
    test: AnyTest,
    prepare: () => Promise<{ signature: string; judge(): Promise<Verdict> }>,
  ): Promise<void> {
    if (this.isBroken) return;
    const { inventory, options, workspace } = this.run;
    const started = performance.now();
    const { id, name } = test;
    let signature = '';
    let verdict: Verdict;
    try {
      const prepared = await prepare();
      signature = prepared.signature;
      const last = inventory.state.get('test', id);
      if (
        signature &&
        last?.signature === signature &&
        last.status === 'passed' &&
        !options.testsOnly &&
        !options.force
      ) {
        this.results.push(unchangedTest(id, name));
        return;
      }
      verdict = await prepared.judge();
    } catch (thrown) {
      if (this.signal.aborted || (thrown instanceof DatabaseError && thrown.transient)) throw thrown;
      this.isBroken = thrown instanceof DatabaseError && this.connection.hasDraft;
      verdict = { status: 'failed', diagnostics: explainError(thrown, workspace.manifest) };
    }
    const { status, failures, diagnostics } = verdict;
    const reason = diagnostics[0]?.message ?? 'no rows break it';
    this.results.push({
      event: 'test',
      id,
      name,
      status,
      reason,
      failures,
      ms: Math.round(performance.now() - started),
      diagnostics,
    });
    this.entries.push({
      kind: 'test',
      name: id,
      body: { signature, status, failures, ranAt: new Date().toISOString() },
    });
  }
}
