import type { Selectors } from '../dag/index.js';
import type { Diagnostic } from '../diagnostics/index.js';
import { type Checked, checkSelected } from '../engine/check/check.js';
import { checkBuild, type OpenProject, runOptions, withSession } from '../engine/index.js';

export type { Checked };

export interface CheckOptions extends Selectors {
  readonly signal?: AbortSignal;
}

export interface CheckResult {
  /** Everything that could be bound did bind. */
  readonly ok: boolean;
  readonly ms: number;
  readonly results: readonly Checked[];
  /** The project's warnings. */
  readonly diagnostics: readonly Diagnostic[];
}

export async function check(project: OpenProject, options: CheckOptions = {}): Promise<CheckResult> {
  const started = performance.now();
  const diagnostics: Diagnostic[] = [];
  const run = runOptions(project, {
    ...options,
    onEvent: (event) => event.event === 'diagnostic' && diagnostics.push(event.diagnostic),
  });
  checkBuild(project, run);
  const results = await withSession(project, { access: 'read', signal: options.signal }, async (session) =>
    checkSelected(project, await session(), run),
  );
  const ok = results.every(({ status }) => status !== 'failed');
  return { ok, ms: Math.round(performance.now() - started), results, diagnostics };
}
