import { diagnosticRecord, diagnosticsOf } from '../../diagnostics/index.js';
import type { Environment } from '../../render/index.js';
import type { BuildEvent, BuildResult, NodeResult, TestResult } from '../events.js';
import { TargetFolder } from './target-folder.js';

/** A result as `build --json` prints it, and as run_results.json lists it. */
export function resultRecord(result: NodeResult | TestResult) {
  const { event, name, status, reason, ms, diagnostics } = result;
  const counts = result.event !== 'test' ? { rows: result.rows } : { failures: result.failures };
  const records = diagnostics.length > 0 ? diagnostics.map(diagnosticRecord) : undefined;
  return { event, name, status, reason, ms, ...counts, diagnostics: records };
}

/** The contents of target/run_results.json. */
function runResults(
  { invocation, target }: Environment,
  { id, ok, interrupted, startedAt, ms, nodes, tests, diagnostics }: BuildResult,
) {
  return {
    id,
    command: invocation.command,
    target: target.name,
    started_at: startedAt.toISOString(),
    ms,
    status: interrupted ? 'interrupted' : ok ? 'ok' : 'failed',
    results: [...nodes, ...tests].map(resultRecord),
    diagnostics: diagnostics.map(diagnosticRecord),
  };
}

/** The tables are published by now, so a folder that cannot be written is only a warning. */
export function saveRunResults(
  environment: Environment,
  result: BuildResult,
  onEvent?: (event: BuildEvent) => void,
): void {
  try {
    new TargetFolder(environment).write('run_results.json', `${JSON.stringify(runResults(environment, result))}\n`);
  } catch (thrown) {
    for (const found of diagnosticsOf(thrown))
      onEvent?.({ event: 'diagnostic', diagnostic: { ...found, severity: 'warning' } });
  }
}
