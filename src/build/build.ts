import { type Diagnostic, fail, hasErrors } from '../diagnostics/index.js';
import { hasRelation } from '../render/index.js';
import type { Session, Warehouse } from '../targets/index.js';
import type { BuildResult } from './events.js';
import { explainError } from './explain-error.js';
import type { RunOptions, Workspace } from './options.js';
import type { FileHashes } from './plan/file-hashes.js';
import { checkSelection, makePlan } from './plan/plan.js';
import { pruneOrphans } from './prune.js';
import { issueReceipt, type Origin } from './receipt.js';
import { execute } from './run/execute.js';
import { Run } from './run/run.js';
import { runHooks, sessionSetup } from './run-hooks.js';
import { setSeal, wroteOnlyItsOwn } from './seal.js';
import { sharingReader } from './stamp-reader.js';
import { runEntry } from './state/run-record.js';
import { Survey } from './survey.js';

/** Throws if the request cannot be met, before any lock is taken. */
export function checkBuild(workspace: Workspace, options: RunOptions): void {
  checkSelection(workspace, options.selection);
  const { capabilities, info } = workspace.target;
  if (options.atomic && !capabilities.atomicPublish) {
    fail(`--atomic is not possible on ${info.type}, which cannot publish several tables in one step`);
  }
}

/** What a caller has ready for a build. */
export interface Groundwork {
  /** Set by the build if it is missing. A caller that keeps the lock may pass it again. */
  survey?: Survey;
  /** The build's main session, which it closes. */
  readonly session?: Session;
  readonly files?: FileHashes;
  /** With it, a build of the whole project can leave a receipt. */
  readonly origin?: Origin;
  /** The warehouse is closed after this build, which may therefore seal it. */
  readonly isLast?: boolean;
}

/**
 * Builds a selection in a warehouse that is open with the build lock. A failed node is a result, not an exception.
 */
export async function runBuild(
  workspace: Workspace,
  warehouse: Warehouse,
  request: RunOptions,
  ready: Groundwork = {},
): Promise<BuildResult> {
  const { manifest } = workspace;
  const { project, invocation } = manifest.environment;
  const startedAt = new Date();
  const started = performance.now();
  const diagnostics: Diagnostic[] = [];
  const options: RunOptions = {
    ...request,
    onEvent(event) {
      if (event.event === 'diagnostic') diagnostics.push(event.diagnostic);
      request.onEvent?.(event);
    },
  };

  const session = ready.session ?? (await warehouse.connect());
  try {
    ready.survey ??= await Survey.take(workspace.target, session);
    const { survey, files, origin } = ready;
    const setup = await start(workspace, session, survey, options);
    const reader = options.threads > 1 ? sharingReader(warehouse, session, setup) : session;
    const plan = await makePlan(
      workspace,
      { session, reader, survey, files, settings: setup.map(({ text }) => text) },
      options,
    );
    const relations = plan.jobs.map(({ node }) => node).filter(hasRelation);
    const schemas = [
      ...new Set(plan.jobs.flatMap(({ node, reason }) => (reason && hasRelation(node) ? node.relation.schema : []))),
    ];
    await ensureSchemas(session, survey, schemas);

    const run = new Run(workspace, survey, plan, options, started);
    const interrupt = () => run.stop('interrupted');
    if (options.signal?.aborted) interrupt();
    options.signal?.addEventListener('abort', interrupt);
    run.emit({ event: 'planned', nodes: plan.jobs.filter(({ reported }) => reported).length });
    await execute(run, warehouse, setup).finally(() => options.signal?.removeEventListener('abort', interrupt));

    run.reportStandingWarnings();
    const interrupted = options.signal?.aborted ?? false;
    const reporting = async (work: () => Promise<void>) => {
      try {
        await work();
      } catch (thrown) {
        for (const diagnostic of explainError(thrown, manifest)) run.emit({ event: 'diagnostic', diagnostic });
      }
    };
    const result = (): BuildResult => {
      const { nodes, tests } = run;
      const failed = hasErrors(diagnostics) || [...nodes, ...tests].some(({ status }) => status === 'failed');
      const ms = Math.round(performance.now() - started);
      return { id: invocation.id, ok: !failed && !interrupted, interrupted, startedAt, ms, nodes, tests, diagnostics };
    };
    await reporting(async () => {
      if (interrupted || project.onRunEnd.length === 0) return;
      const ran = await runHooks(manifest, project.onRunEnd, session, {
        schemas,
        results: [...run.nodes, ...run.tests].map(resultValue),
      });
      await survey.state.touch(
        session,
        ran.flatMap(({ writes }) => writes),
      );
    });
    await reporting(async () => {
      const stamps = await survey.newStamps(reader, relations);
      await survey.state.write(session, [...run.looseEntries, ...stamps, runEntry(result(), manifest.environment)]);
      await survey.state.compact(session);
      // Once every view is current, nothing reads the rows of a call that has left the project.
      const isWhole = !options.testsOnly && options.selection.size === workspace.graph.nodes.length && result().ok;
      if (!isWhole) return;
      const orphans = await pruneOrphans(workspace, session, survey, { drop: true, only: 'fetch' });
      const isClean = diagnostics.length === 0 && orphans.every(({ status }) => status === 'dropped');
      if (origin && isClean) await issueReceipt(run, session, origin);
      if (ready.isLast && warehouse.seal && (await wroteOnlyItsOwn(run))) await setSeal(warehouse, session, survey);
    });
    return result();
  } finally {
    await session.close();
  }
}

/** Readies the warehouse and runs on-run-start. Gives the statements that set up each session. */
async function start({ manifest, target }: Workspace, session: Session, survey: Survey, { signal }: RunOptions) {
  await ensureSchemas(session, survey, [target.info.schema]);
  await survey.state.prepare(session);
  const { onRunStart } = manifest.environment.project;
  const cancel = () => void session.cancel();
  signal?.addEventListener('abort', cancel);
  const ran = await runHooks(manifest, onRunStart, session).finally(() => signal?.removeEventListener('abort', cancel));
  if (onRunStart.length > 0) await survey.catalog.refresh(session);
  await survey.state.touch(
    session,
    ran.flatMap(({ writes }) => writes),
  );
  return sessionSetup(ran);
}

async function ensureSchemas(session: Session, { catalog }: Survey, schemas: readonly string[]): Promise<void> {
  const inUse = new Set(catalog.all().map(({ schema }) => schema));
  const others = schemas.filter((schema) => !inUse.has(schema));
  if (others.length > 0) await session.ensureSchemas(others);
}

function resultValue({ id, name, status, reason, ms }: BuildResult['nodes' | 'tests'][number]) {
  return { node: { name, unique_id: id }, status, message: reason, execution_time: ms / 1000 };
}
