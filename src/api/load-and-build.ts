import { setImmediate as nextTurn } from 'node:timers/promises';
import { type BuildResult, checkBuild, FileHashes, type Origin, ReceiptCheck, runBuild } from '../build/index.js';
import type { Environment } from '../render/index.js';
import { type BuildOptions, buildAccess, runOptions } from './build.js';
import { HeadStart } from './head-start.js';
import {
  compileEnvironment,
  type OpenEnvironment,
  type OpenOptions,
  type OpenProject,
  openEnvironment,
} from './open.js';
import { OriginRecorder } from './origin.js';
import { Pacing } from './pacing.js';
import { saveRunResults } from './run-results.js';
import { openWarehouse } from './sessions.js';

/** A survey that ends this soon is waited for, since it may show that compiling is needless. */
const QUICK_SURVEY_MS = 60;

/**
 * Has the result of `load` and then `build`, sooner: the warehouse is opened and checked while the project is compiled,
 * and if the last build's receipt shows that nothing has changed, compiling is left out.
 */
export async function loadAndBuild(load: OpenOptions = {}, options: BuildOptions = {}): Promise<BuildResult> {
  const origin = new OriginRecorder(load.env ?? process.env);
  let head: HeadStart | undefined;
  let opened: OpenEnvironment;
  let result: BuildResult;
  try {
    opened = await openEnvironment(load, {
      env: origin.env,
      sources: origin.sources,
      async onTarget(target, { onRunStart }) {
        origin.resultSettings = target.resultSettings;
        if (!(await target.warmUp?.())) return;
        // What on-run-start changes must be seen, so with it the relations are inspected afterwards.
        head = new HeadStart(target, buildAccess(options), isWhole(options) && onRunStart.length === 0, load.onMessage);
        // Lets the opening begin before the models are read.
        await nextTurn();
      },
    });
    result = await buildOpened(opened, options, origin, head);
  } finally {
    await head?.close();
  }
  saveRunResults(opened.environment, result, options.onEvent);
  return result;
}

async function buildOpened(
  opened: OpenEnvironment,
  options: BuildOptions,
  origin: OriginRecorder,
  head: HeadStart | undefined,
): Promise<BuildResult> {
  const { environment, diagnostics } = opened;
  const files = new FileHashes(environment.project.root);
  const pacing = new Pacing(options.signal);
  const isOrdered = options.force || options.testsOnly || environment.invocation.fullRefresh;
  const mayBeDone = head && isWhole(options) && !isOrdered && diagnostics.length === 0;
  const proving = mayBeDone ? prove(head, environment, origin, files, pacing) : undefined;
  const compiling = compileEnvironment(opened, undefined, pacing.pause).then((project) => {
    const run = runOptions(project, options);
    checkBuild(project, run);
    return { project, run };
  });

  const proof = proving && (await Promise.race([proving, compiling.then(() => proving)]));
  if (proof) return proof.check.finish(proof.warehouse, proof.session, options.onEvent);
  const { project, run } = await compiling;
  const early = await head?.ready;
  const warehouse = early?.warehouse ?? (await openWarehouse(project, buildAccess(options)));
  const ready = {
    session: early?.session,
    survey: early?.survey,
    files,
    isLast: true,
    origin: suitsReceipt(project) ? origin : undefined,
  };
  return runBuild(project, warehouse, run, ready).finally(() => warehouse.close());
}

/** Looks for proof that there is nothing to do. The compile is held while that is likely, and for good once it is found. */
async function prove(head: HeadStart, environment: Environment, origin: Origin, files: FileHashes, pacing: Pacing) {
  pacing.hold();
  const timer = setTimeout(() => pacing.release(), QUICK_SURVEY_MS);
  try {
    const { survey } = await head.surveyed.finally(() => clearTimeout(timer));
    const check = ReceiptCheck.of(environment, origin, survey);
    if (check) {
      pacing.hold();
      const { warehouse, session } = await head.ready;
      if (await check.holds(session, files)) return { check, warehouse, session };
    }
  } catch {
    // The usual way meets the failure again, and reports it after the project's own errors.
  }
  pacing.release();
  return undefined;
}

function isWhole({ select, exclude, selector, resourceType }: BuildOptions): boolean {
  return [select, exclude, selector, resourceType].every((given) => given === undefined);
}

/** A receipt is read only in a head start, repeats no warning, and stands for a build of everything. */
function suitsReceipt({ target, diagnostics, graph }: OpenProject): boolean {
  return (
    target.warmUp !== undefined && diagnostics.length === 0 && !graph.namedSelectors.some(({ isDefault }) => isDefault)
  );
}
