import { isMapping } from '../../project/index.js';
import type { Environment } from '../../render/index.js';
import { isDbtPackage } from '../rules.js';
import { nodeRecord } from './node-records.js';

type Variables = Readonly<Record<string, unknown>>;

const NODE_STATUSES = new Map(Object.entries({ built: 'success', unchanged: 'success', failed: 'error' }));
const TEST_STATUSES = new Map(Object.entries({ passed: 'pass', unchanged: 'pass', warned: 'warn', failed: 'fail' }));

/** The variables of on-run-end, in dbt's shape where the hook is from a dbt project or package. */
export function runEndVariables(variables: Variables, environment: Environment, packageName: string): Variables {
  const { schemas, results } = variables;
  if (!isDbtPackage(environment.project, packageName) || !Array.isArray(schemas) || !Array.isArray(results)) {
    return variables;
  }
  return {
    schemas,
    database_schemas: schemas.map((schema) => [environment.target.database, schema]),
    results: results.filter(isMapping).flatMap((result) => {
      const node = isMapping(result.node) ? environment.progress.nodes.get(String(result.node.unique_id)) : undefined;
      if (!node) return [];
      const statuses = node.kind === 'test' || node.kind === 'unit_test' ? TEST_STATUSES : NODE_STATUSES;
      const status = statuses.get(String(result.status)) ?? 'skipped';
      const more = { adapter_response: {}, failures: null, timing: [], thread_id: 'MainThread' };
      return { ...more, ...result, status, node: nodeRecord(node, environment) };
    }),
  };
}
