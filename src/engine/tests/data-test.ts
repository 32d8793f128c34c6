import type { NodeCode } from '../../compile/index.js';
import { type Diagnostic, error, fail, MappedText, mapped, warning } from '../../diagnostics/index.js';
import type { TestNode } from '../../project/index.js';
import type { Queryable } from '../../sql/index.js';
import { onBehalfOf, verifyGuards } from '../tables/steps.js';
import { sampleLines } from './sample.js';
import type { TestOptions } from './test-options.js';

const SAMPLE_ROWS = 5;

export interface Verdict {
  readonly status: 'passed' | 'warned' | 'failed';
  readonly failures?: number;
  readonly diagnostics: readonly Diagnostic[];
}

/** The statement that counts a test's failures and judges them: count, warn, error. */
export function judgingQuery(test: TestNode, code: NodeCode): MappedText {
  const setting = (key: 'fail_calc' | 'warn_if' | 'error_if') =>
    MappedText.generated(test.config[key], test.config.spanOf(key));
  const count = setting('fail_calc');
  return mapped`SELECT ${count} AS failures, ${count} ${setting('warn_if')} AS should_warn, ${count} ${setting('error_if')} AS should_error\nFROM ${failingRows(test, code)}`;
}

/** Runs a data test. A statement that the database refuses is thrown. */
export async function runDataTest(
  test: TestNode,
  code: NodeCode,
  database: Queryable,
  { warnError }: TestOptions = {},
): Promise<Verdict> {
  if (code.main?.guards.length) await verifyGuards(code.main, database);
  const { rows } = await onBehalfOf(test.span, database.query(judgingQuery(test, code)));
  const [count, shouldWarn, shouldError] = rows[0] ?? [];
  const failures = Number(count ?? 0);
  const isError = (test.config.severity === 'error' && shouldError === true) || (warnError && shouldWarn === true);
  if (!isError && shouldWarn !== true) return { status: 'passed', failures, diagnostics: [] };

  const sample = await database.query(mapped`SELECT * FROM ${failingRows(test, code)} LIMIT ${String(SAMPLE_ROWS)}`);
  const message = `the test ${test.name} ${isError ? 'failed' : 'warns'}: ${failures} ${failures === 1 ? 'row breaks' : 'rows break'} it`;
  const parts = { span: test.span, detail: sample.rows.length > 0 ? sampleLines(sample) : undefined };
  return {
    status: isError ? 'failed' : 'warned',
    failures,
    diagnostics: [(isError ? error : warning)(message, parts)],
  };
}

/** The test's failing rows, as something to select from. */
export function failingRows({ name, span, config }: TestNode, { main, leading, trailing }: NodeCode): MappedText {
  if (!main || leading.length + trailing.length > 0)
    return fail(`the test ${name} must be one query`, { span }, 'failed');
  const rows = mapped`(\n${main.sql}\n) failing_rows`;
  return config.limit === undefined ? rows : mapped`(SELECT * FROM ${rows} LIMIT ${String(config.limit)}) failing_rows`;
}
