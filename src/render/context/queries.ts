import { fail, MappedText } from '../../diagnostics/index.js';
import { codeTokens, type QueryResult, splitStatements } from '../../sql/index.js';
import type { Lookups, Progress } from '../environment.js';
import type { Scope } from '../scope.js';
import { type Call, hostFunction, str, Undefined, type Value } from '../template/index.js';
import { ResultTable } from './result-table.js';

export const NO_RESULT: QueryResult = { columns: [], rows: [] };
const TRANSACTION_VERBS = new Map([
  ['begin', 'begin'],
  ['start', 'begin'],
  ['commit', 'commit'],
  ['end', 'commit'],
  ['rollback', 'rollback'],
  ['abort', 'rollback'],
]);

/** The warehouse as a materialization sees it, which decides for itself when its work is committed. */
export interface Committing extends Lookups {
  commit(): Promise<void>;
}

export function isCommitting(warehouse: Lookups | undefined): warehouse is Committing {
  return warehouse !== undefined && 'commit' in warehouse;
}

const rowsWritten = new WeakMap<Progress, Map<string, number | undefined>>();

/** For the hooks that follow a node's making: the count of rows that it wrote, if known, by the node's id. */
export function rowCountsOf(progress: Progress): Map<string, number | undefined> {
  const counts = rowsWritten.get(progress) ?? new Map<string, number | undefined>();
  rowsWritten.set(progress, counts);
  return counts;
}

/** Runs a template's SQL. Until the warehouse can be asked it gives nothing, and the template is rendered again later. */
export function execute(scope: Scope, sql: string, call: Call): Promise<QueryResult> | undefined {
  const text = MappedText.generated(sql, call.outermostSpan);
  const warehouse = scope.warehouse();
  if (!warehouse) return void scope.findings.lookups.push(text);
  return (async () => {
    let result = NO_RESULT;
    for (const statement of splitStatements(text, scope.environment.naming.quoting)) {
      if (statement.commentOnly) continue;
      const verb = transactionVerb(statement.text, scope);
      if (verb === 'commit' && isCommitting(warehouse)) await warehouse.commit();
      if (verb && !mustRun(verb, scope)) continue;
      scope.environment.progress.statements.push(statement.text);
      result = await warehouse.query(statement.text);
    }
    return result;
  })();
}

function transactionVerb(statement: MappedText, scope: Scope): string | undefined {
  const [first, second] = codeTokens(statement.text, scope.environment.naming.quoting);
  return second?.key === 'to' ? undefined : TRANSACTION_VERBS.get(first?.key ?? '');
}

/** A node has a transaction that is not the template's to end. An operation has only those that it begins. */
function mustRun(verb: string, scope: Scope): boolean {
  const isOperation = scope.subject.kind === 'operation';
  if (verb === 'rollback' && !scope.inTransaction) {
    const hint = isOperation ? 'run BEGIN first' : 'a node is published whole, or not at all if a statement fails';
    fail('there is no transaction here for a template to roll back', { hint });
  }
  if (!isOperation || scope.inTransaction === (verb === 'begin')) return false;
  scope.inTransaction = verb === 'begin';
  return true;
}

export function tableOf(scope: Scope, result: QueryResult = NO_RESULT): ResultTable {
  return ResultTable.of(result, (text) => scope.log(text));
}

export function runQuery(scope: Scope): Value {
  return hostFunction('run_query', ['sql'], ([sql], call) => {
    const unanswered =
      scope.rules.pendingQuery === 'undefined' ? new Undefined('the query has not run yet', scope.options()) : null;
    return execute(scope, str(sql), call)?.then((result) => tableOf(scope, result)) ?? unanswered;
  });
}
