import { Moment } from '../../render/context/dates/moment.js';
import type { Environment } from '../../render/index.js';
import { fromJs, type Value } from '../../render/template/index.js';
import { type ResultRecord, resultRecords } from '../records/results.js';
import { isDbtPackage } from '../rules.js';
import { recordObject, toDict } from './record-values.js';

type Variables = Readonly<Record<string, unknown>>;

/** The variables of on-run-end, in dbt's shape where the hook is from a dbt project or package. */
export function runEndVariables(variables: Variables, environment: Environment, packageName: string): Variables {
  const { schemas } = variables;
  if (!isDbtPackage(environment.project, packageName) || !Array.isArray(schemas)) return variables;
  return {
    schemas,
    database_schemas: schemas.map((schema) => [environment.target.database, schema]),
    results: resultRecords(environment).map(resultValue),
  };
}

function resultValue({ unique_id: _, node, ...result }: ResultRecord): Value {
  // A whole number of seconds is still a float.
  const fields = { ...result, execution_time: Object(result.execution_time), agate_table: null, batch_results: null };
  return recordObject(() => ({ ...fields, node: null }), {
    node: () => {
      const record = node();
      return recordObject(() => record, {
        ...('alias' in record && { identifier: () => record.alias }),
        ...('language' in record && { compiled_code: () => record.compiled_code ?? null }),
      });
    },
    timing: () =>
      result.timing.map((step) =>
        recordObject(() => step, {
          started_at: () => momentOf(step.started_at),
          completed_at: () => momentOf(step.completed_at),
        }),
      ),
    to_dict: () => toDict(() => ({ ...fields, node: node() })),
    skipped: () => fromJs(result.status === 'skipped'),
  });
}

/** In UTC, but without a zone. */
function momentOf(time: string): Value {
  return new Moment('datetime', BigInt(Date.parse(time)) * 1000n);
}
