import type { NodeCode } from '../../compile/index.js';
import { failuresRelation } from '../../compile/tests/failures-relation.js';
import { error, fail, warning } from '../../diagnostics/index.js';
import type { CustomCode, TestNode } from '../../project/index.js';
import { type Lookups, ResultTable } from '../../render/index.js';
import { anyNumber, getItem, hostFunction, str, type Value } from '../../render/template/index.js';
import type { Workspace } from '../options.js';
import type { Verdict } from '../tests/data-test.js';
import { MacroScope } from './macro-scope.js';

const COLUMNS = ['failures', 'should_warn', 'should_error'];
const TRUE_WORDS = ['true', 't', 'yes', 'y', 'on', '1'];

export interface TestRun {
  readonly workspace: Workspace;
  readonly lookups: Lookups;
  readonly warnError?: boolean;
  /** Runs the test as slsb does. */
  usual(code: NodeCode): Promise<Verdict>;
}

/** Runs a data test with the project's own macros. Their statement `main` gives the verdict. */
export async function testWithMacros(
  test: TestNode,
  code: NodeCode,
  custom: CustomCode,
  run: TestRun,
): Promise<Verdict> {
  const { manifest } = run.workspace;
  const warehouse = manifest.nodeCode.linkedLookups({
    ...run.lookups,
    query: (sql) => run.lookups.query(scope.located(sql)),
  });
  const relation = await failuresRelation(manifest, test);
  const scope: MacroScope = new MacroScope(manifest, { ...test, relation }, code.main?.sql, { warehouse });
  await scope.prepare();
  const stores = (await scope.call('should_store_failures')) === true;
  // dbt makes that schema before any test runs.
  if (stores && custom.whole) await scope.call('create_schema', scope.lookUp('this') ?? null);
  let usual: { verdict: Verdict; table: ResultTable } | undefined;
  const runUsually = async (): Promise<Value> => {
    if (!custom.steps.has('judge') || stores) {
      const verdict = await run.usual({ ...code, main: code.main && { ...code.main, sql: scope.sql } });
      const { failures = 0, status } = verdict;
      const row = [BigInt(Math.trunc(failures)), status !== 'passed', status === 'failed'];
      usual = { verdict, table: new ResultTable(COLUMNS, [row], (text) => scope.log(text)) };
      await scope.call('store_result', 'main', 'OK', usual.table);
    }
    return custom.steps.has('judge') ? scope.call('slsb_judge') : null;
  };
  scope.names.set('slsb_test', hostFunction('slsb_test', [], runUsually));
  await (custom.whole ? scope.callWhole(custom.whole) : runUsually());

  const main = scope.results.get('main');
  const table = main && getItem(main, 'table');
  return usual && table === usual.table ? usual.verdict : verdictOf(test, custom, table, run.warnError);
}

function verdictOf(test: TestNode, { title, span }: CustomCode, table: Value | undefined, warnError = false): Verdict {
  const [names, rows] =
    table instanceof ResultTable ? [table.names.map((name) => name.toLowerCase()), table.cells] : [[], []];
  const [count, shouldWarn, shouldError] = COLUMNS.map((name) => rows[0]?.[names.indexOf(name)]);
  const failures = Number(anyNumber(count ?? null));
  if (rows.length !== 1 || Number.isNaN(failures) || shouldWarn === undefined || shouldError === undefined) {
    const hint = `its statement main needs fetch_result=true, and one row of ${COLUMNS.join(', ')}`;
    fail(`${title} gave no result for the test ${test.name}`, { span, hint }, 'failed');
  }
  const holds = (value: Value) => TRUE_WORDS.includes(str(value).toLowerCase());
  const isError = (test.config.severity === 'error' && holds(shouldError)) || (warnError && holds(shouldWarn));
  if (!isError && !holds(shouldWarn)) return { status: 'passed', failures, diagnostics: [] };
  const message = `the test ${test.name} ${isError ? 'failed' : 'warns'}: ${title} counts ${failures} ${failures === 1 ? 'failure' : 'failures'}`;
  const diagnostics = [(isError ? error : warning)(message, { span: test.span })];
  return { status: isError ? 'failed' : 'warned', failures, diagnostics };
}
