import { type Selectors, selectNodes } from '../dag/index.js';
import { hasErrors, SlsbError } from '../diagnostics/index.js';
import type { OpenProject, RunOptions } from './options.js';

export interface BuildOptions
  extends Selectors,
    Omit<RunOptions, 'selection' | 'isExcluded' | 'threads' | 'fullRefresh'> {
  /** Seconds to wait for another build to end. Without it, that is an error of the kind `locked`. */
  readonly wait?: number;
}

/** The options of a run: the selection made, and the project's warnings sent as events. */
export function runOptions(project: OpenProject, options: BuildOptions): RunOptions {
  requireValid(project);
  const { target, invocation, progress } = project.manifest.environment;
  const { nodes, isExcluded, warnings } = selectNodes(project.graph, options);
  progress.selection = nodes;
  for (const diagnostic of [...project.diagnostics, ...warnings])
    options.onEvent?.({ event: 'diagnostic', diagnostic });
  return { ...options, selection: nodes, isExcluded, threads: target.threads, fullRefresh: invocation.fullRefresh };
}

/** Throws all of the project's errors, if it has any. */
export function requireValid({ diagnostics }: OpenProject): void {
  if (hasErrors(diagnostics)) throw new SlsbError(diagnostics);
}
