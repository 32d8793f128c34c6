import {
  type BuildOptions,
  type BuildResult,
  checkBuild,
  type OpenProject,
  openWarehouse,
  type PlannedNode,
  previewBuild,
  runBuild,
  runOptions,
  saveRunResults,
} from '../engine/index.js';
import { type OpenOptions, openProject } from './open.js';

/** Builds, tests and publishes what is stale. A failed node is part of the result; a wrong project is thrown. */
export async function build(project: OpenProject, options: BuildOptions = {}): Promise<BuildResult> {
  const run = runOptions(project, options);
  checkBuild(project, run);
  const { wait, signal } = options;
  const warehouse = await openWarehouse(project, {
    access: 'build',
    signal,
    ...(wait !== undefined && { waitMs: wait * 1000 }),
  });
  const result = await runBuild(project, warehouse, run).finally(() => warehouse.close());
  saveRunResults(project.manifest.environment, result, options.onEvent);
  return result;
}

/** `load` and then `build`. An abort before the build has begun is thrown. */
export async function loadAndBuild(load: OpenOptions = {}, options: BuildOptions = {}): Promise<BuildResult> {
  const project = await openProject(load);
  options.signal?.throwIfAborted();
  return build(project, options);
}

/** Runs tests against what is published, and builds nothing. */
export function test(project: OpenProject, options: BuildOptions = {}): Promise<BuildResult> {
  return build(project, { ...options, testsOnly: true });
}

/** What `build` would do with the same options, and why. Writes nothing. */
export async function plan(project: OpenProject, options: BuildOptions = {}): Promise<PlannedNode[]> {
  const run = runOptions(project, options);
  const warehouse = await openWarehouse(project, { access: 'read' });
  try {
    return await previewBuild(project, await warehouse.connect(), run, warehouse);
  } finally {
    await warehouse.close();
  }
}
