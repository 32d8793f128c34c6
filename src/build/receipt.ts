import { type Environment, hasRelation } from '../render/index.js';
import type { Session, Warehouse } from '../targets/index.js';
import { digest } from './digest.js';
import { type BuildEvent, type BuildResult, NOTHING_CHANGED, type NodeResult, unchangedTest } from './events.js';
import type { FileHashes } from './plan/file-hashes.js';
import { Freshness } from './plan/freshness.js';
import type { Run } from './run/run.js';
import { isPredictable } from './run-hooks.js';
import { setSeal } from './seal.js';
import type { Receipt } from './state/records.js';
import { runEntry } from './state/run-record.js';
import type { State } from './state/store.js';
import type { Survey } from './survey.js';

/** All that compiling a project starts from. */
export interface Origin {
  /** The names of the environment variables read so far. Nothing if all of them were. */
  variablesRead(): string[] | undefined;
  /** A hash of the program, the project, its target and the values of these environment variables. */
  digest(environment: Environment, variables: readonly string[]): string;
}

/** After a whole build that succeeded, notes what would have to change for the next one to have any work. */
export async function issueReceipt(run: Run, session: Session, origin: Origin): Promise<void> {
  const { workspace, plan, survey } = run;
  const { environment } = workspace.manifest;
  const environmentVariables = origin.variablesRead();
  if (!environmentVariables || !isPredictable(environment) || !(await isAtRest(run))) return;
  const built = plan.jobs.map(({ node }) => node).filter(hasRelation);
  const listed = {
    nodes: built.map(({ id, relation }) => [id, survey.state.keyOf(relation)] as const),
    tests: run.tests.map(({ id, name }) => [id, name] as const),
  };
  const receipt: Receipt = {
    origin: origin.digest(environment, environmentVariables),
    environmentVariables,
    files: await plan.fingerprints.files.known(),
    functions: plan.fingerprints.functions,
    versions: versionsOf(listed, survey.state),
    ...listed,
  };
  await survey.state.dropReceipt(session);
  await survey.state.write(session, [{ kind: 'receipt', name: '', body: receipt }]);
}

/** Plans the build again, by the same rules, and tells whether it would skip every node and test. */
async function isAtRest({ plan, survey, tests }: Run): Promise<boolean> {
  const freshness = new Freshness(survey);
  for (const { node, fingerprint } of plan.jobs) {
    // A source function's rows go stale with time alone.
    if (hasRelation(node) && (node.fetch || !fingerprint || freshness.staleReason(node, fingerprint))) return false;
    freshness.settle(node, fingerprint);
  }
  for (const test of plan.jobs.flatMap((job) => job.tests)) {
    if (test.dynamic) return false;
    const fingerprint = await plan.fingerprints.of(test, await plan.fingerprints.recipesOf(test));
    if (freshness.signatureOf(test, fingerprint) !== survey.state.get('test', test.id)?.signature) return false;
  }
  return tests
    .map(({ id }) => survey.state.get('test', id))
    .every((last) => last?.signature && last.status === 'passed');
}

function versionsOf({ nodes, tests }: Pick<Receipt, 'nodes' | 'tests'>, state: State): string {
  const ofNodes = nodes.map(([, key]) => state.get('node', key)?.version);
  const ofTests = tests.map(([id]) => state.get('test', id)).map((last) => `${last?.status} ${last?.signature}`);
  return digest([...ofNodes, ...ofTests].join());
}

/** Proves from the last build's receipt that a whole build has nothing to do, which needs no compiled project. */
export class ReceiptCheck {
  private readonly startedAt = new Date();

  private constructor(
    private readonly receipt: Receipt,
    private readonly environment: Environment,
    private readonly survey: Survey,
  ) {}

  /** Nothing unless there is a receipt for this very project, and no node or test has run otherwise since. */
  static of(environment: Environment, origin: Origin, survey: Survey): ReceiptCheck | undefined {
    const receipt = survey.state.get('receipt', '');
    const applies =
      receipt &&
      receipt.origin === origin.digest(environment, receipt.environmentVariables) &&
      receipt.versions === versionsOf(receipt, survey.state);
    return applies ? new ReceiptCheck(receipt, environment, survey) : undefined;
  }

  /** Whether the relations, functions and data files are as they were. The survey must have inspected all. */
  async holds(session: Session, files: FileHashes): Promise<boolean> {
    const { receipt, survey } = this;
    const isIntact = (key: string) => {
      const record = survey.state.get('node', key);
      return record && survey.catalog.find(record.relation) && !survey.isAltered(record);
    };
    return (
      receipt.nodes.every(([, key]) => isIntact(key)) &&
      (receipt.functions.length === 0 || (await session.volatileFunctions(receipt.functions)).size === 0) &&
      files.match(receipt.files)
    );
  }

  /** Reports every node and test as unchanged, and adds the run to the history. */
  async finish(warehouse: Warehouse, session: Session, onEvent?: (event: BuildEvent) => void): Promise<BuildResult> {
    const { receipt, environment, startedAt } = this;
    const { state } = this.survey;
    const nodes = receipt.nodes.map(([id, key]): NodeResult => {
      const { name = '', materialized = '' } = state.get('node', key) ?? {};
      return {
        event: 'node',
        id,
        name,
        materialized,
        status: 'unchanged',
        reason: NOTHING_CHANGED,
        ms: 0,
        diagnostics: [],
      };
    });
    const tests = receipt.tests.map(([id, name]) => unchangedTest(id, name));
    for (const event of [{ event: 'planned', nodes: nodes.length } as const, ...nodes, ...tests]) onEvent?.(event);
    const ms = Date.now() - startedAt.getTime();
    const { id } = environment.invocation;
    const result = { id, ok: true, interrupted: false, startedAt, ms, nodes, tests, diagnostics: [] };
    await state.write(session, [runEntry(result, environment)]);
    await state.compact(session);
    await setSeal(warehouse, session, this.survey);
    return result;
  }
}
