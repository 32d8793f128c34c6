import { type Period, parseTime } from '../compile/index.js';
import { type Selectors, selectNodes } from '../dag/index.js';
import { fail, hasErrors, SlsbError } from '../diagnostics/index.js';
import type { OpenProject, RunOptions } from './options.js';

export interface BuildOptions
  extends Selectors,
    Omit<RunOptions, 'selection' | 'isExcluded' | 'threads' | 'fullRefresh' | 'period'> {
  /** With `eventTimeEnd`, the time that microbatch models build: a date, or a date with a time in UTC. */
  readonly eventTimeStart?: string;
  /** The first moment after it. */
  readonly eventTimeEnd?: string;
  /** Seconds to wait for another build to end. Without it, that is an error of the kind `locked`. */
  readonly wait?: number;
}

/** The options of a run: the selection made, and the project's warnings sent as events. */
export function runOptions(project: OpenProject, given: BuildOptions): RunOptions {
  requireValid(project);
  const usual = project.manifest.environment.project.buildDefaults;
  const options = {
    ...given,
    failFast: given.failFast ?? usual?.failFast,
    warnError: given.warnError ?? usual?.warnError,
  };
  const { target, invocation, progress } = project.manifest.environment;
  const { nodes, isExcluded, warnings } = selectNodes(project.graph, options);
  if (options.warnError && warnings.length > 0)
    throw new SlsbError(warnings.map((warning) => ({ ...warning, severity: 'error' })));
  progress.selection = nodes;
  for (const diagnostic of [...project.diagnostics, ...warnings])
    options.onEvent?.({ event: 'diagnostic', diagnostic });
  const { fullRefresh } = invocation;
  return { ...options, selection: nodes, isExcluded, threads: target.threads, fullRefresh, period: periodOf(options) };
}

function periodOf({ eventTimeStart, eventTimeEnd }: BuildOptions): Period | undefined {
  if (eventTimeStart === undefined && eventTimeEnd === undefined) return undefined;
  const time = (flag: string, text: string | undefined) =>
    parseTime(text ?? fail('--event-time-start and --event-time-end must be given together')) ??
    fail(`${flag} must be a date, or a date with a time in UTC`, {
      hint: "such as 2025-03-01 or '2025-03-01 06:00:00'",
    });
  const [start, end] = [time('--event-time-start', eventTimeStart), time('--event-time-end', eventTimeEnd)];
  return start < end ? { start, end } : fail('--event-time-start must lie before --event-time-end');
}

/** Throws all of the project's errors, if it has any. */
export function requireValid({ diagnostics }: OpenProject): void {
  if (hasErrors(diagnostics)) throw new SlsbError(diagnostics);
}
