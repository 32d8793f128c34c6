import {
  type BuildResult,
  checkBuild,
  type PlannedNode,
  previewBuild,
  type RunOptions,
  runBuild,
} from '../build/index.js';
import { type Selectors, selectNodes } from '../dag/index.js';
import type { OpenOptions } from '../targets/index.js';
import { type OpenProject, requireValid } from './open.js';
import { saveRunResults } from './run-results.js';
import { openWarehouse, withSession } from './sessions.js';

export interface BuildOptions extends Selectors, Omit<RunOptions, 'selection' | 'threads' | 'fullRefresh'> {
  /** Seconds to wait for another build to end. Without it, that is an error of the kind `locked`. */
  readonly wait?: number;
}

/** The options of a run: the selection made, and the project's warnings sent as events. */
export function runOptions(project: OpenProject, options: BuildOptions): RunOptions {
  requireValid(project);
  const { target, invocation, progress } = project.manifest.environment;
  const { nodes, warnings } = selectNodes(project.graph, options);
  progress.selection = nodes;
  for (const diagnostic of [...project.diagnostics, ...warnings])
    options.onEvent?.({ event: 'diagnostic', diagnostic });
  return { ...options, selection: nodes, threads: target.threads, fullRefresh: invocation.fullRefresh };
}

export function buildAccess({ wait, signal }: BuildOptions): OpenOptions {
  return { access: 'build', signal, ...(wait !== undefined && { waitMs: wait * 1000 }) };
}

/** Builds, tests and publishes what is stale. A failed node is part of the result; a wrong project is thrown. */
export async function build(project: OpenProject, options: BuildOptions = {}): Promise<BuildResult> {
  const run = runOptions(project, options);
  checkBuild(project, run);
  const warehouse = await openWarehouse(project, buildAccess(options));
  const result = await runBuild(project, warehouse, run).finally(() => warehouse.close());
  saveRunResults(project.manifest.environment, result, options.onEvent);
  return result;
}

/** Runs tests against what is published, and builds nothing. */
export function test(project: OpenProject, options: BuildOptions = {}): Promise<BuildResult> {
  return build(project, { ...options, testsOnly: true });
}

/** What `build` would do with the same options, and why. Writes nothing. */
export async function plan(project: OpenProject, options: BuildOptions = {}): Promise<PlannedNode[]> {
  const run = runOptions(project, options);
  return withSession(project, { access: 'read' }, async (session) => previewBuild(project, await session(), run));
}
