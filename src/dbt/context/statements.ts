import { diagnosticsOf, fail } from '../../diagnostics/index.js';
import { nodeId } from '../../project/index.js';
import { rowCountsOf } from '../../render/context/queries.js';
import { execute, NO_RESULT, ResultTable, type Scope, tableOf } from '../../render/index.js';
import { callValue, Dict, fromJs, hostFunction, str, Tuple, truthy, type Value } from '../../render/template/index.js';
import type { QueryResult } from '../../sql/index.js';

export function responseOf({ changed, rows }: QueryResult): Value {
  return fromJs({ _message: 'OK', code: 'OK', rows_affected: changed ?? rows.length });
}

/** `{% call statement('name', fetch_result=true) %}`, whose result `load_result` gives. */
export function statement(scope: Scope): Value {
  const parameters = ['name?', 'fetch_result?', 'auto_begin?', 'language?', 'caller'] as const;
  return hostFunction(
    'statement',
    parameters,
    async ([name = null, fetch = false, , language = 'sql', caller], call) => {
      if (language !== 'sql') fail(`a statement can only be SQL, not ${str(language)}`);
      const body = async () => str(await callValue(caller, [], new Map(), call));
      if (!scope.warehouse()) {
        // What the statement reads must be built first. Its errors are judged when it runs.
        await body().then((sql) => execute(scope, sql, call), diagnosticsOf);
        return '';
      }
      const result = (await execute(scope, await body(), call)) ?? NO_RESULT;
      if (name !== null) store(scope, name, responseOf(result), tableOf(scope, truthy(fetch) ? result : NO_RESULT));
      return '';
    },
  );
}

export function loadResult(scope: Scope): Value {
  return hostFunction('load_result', ['name'], ([name]) => {
    if (name === 'main' && !scope.results.has(name)) storeMain(scope);
    return scope.results.get(str(name)) ?? null;
  });
}

/** A post-hook gets the result of making its node, also from one of slsb's own materializations. */
function storeMain(scope: Scope): void {
  const { project, progress } = scope.environment;
  const [counts, id] = [rowCountsOf(progress), nodeId(project, scope.subject.package, scope.subject.name)];
  if (scope.warehouse() && counts.has(id))
    store(scope, 'main', responseOf({ ...NO_RESULT, changed: counts.get(id) }), tableOf(scope));
}

export function storeResult(scope: Scope): Value {
  return hostFunction('store_result', ['name', 'response', 'agate_table?'], ([name, response, table]) =>
    store(scope, name, response, table instanceof ResultTable ? table : tableOf(scope)),
  );
}

function store(scope: Scope, name: Value, response: Value, table: ResultTable): string {
  const data = table.cells.map((row) => new Tuple(row));
  scope.results.set(str(name), new Dict(Object.entries({ response, data, table })));
  return '';
}
