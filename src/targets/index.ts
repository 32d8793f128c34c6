import { didYouMean, fail } from '../diagnostics/index.js';
import { duckdbTarget } from './duckdb/target.js';
import { postgresTarget } from './postgres/target.js';
import type { TargetRequest } from './request.js';
import { sparkTarget } from './spark/target.js';
import type { Target } from './target.js';

export type { Category, Cell, Column, QueryResult, Row, RowStream } from '../sql/index.js';
export * from './database-error.js';
export * from './describe-columns.js';
export type * from './dialect.js';
export type * from './draft.js';
export type * from './exploration.js';
export { generatedName } from './generated-name.js';
export type * from './relations.js';
export type * from './request.js';
export type * from './session.js';
export type * from './table-data.js';
export type * from './target.js';
export type * from './transfer/draft-files.js';
export type * from './write-tracer.js';

/** Each takes the request and the part of its URL after `://`. */
const TARGETS = new Map<string, (request: TargetRequest, address: string) => Target>([
  ['duckdb', duckdbTarget],
  ['postgresql', postgresTarget],
  ['postgres', postgresTarget],
  ['spark', sparkTarget],
]);

/** The keys of a model's config that each type of target reads. */
const KEYS_BY_TARGET: Readonly<Record<string, readonly string[]>> = {
  duckdb: [
    ...['location', 'format', 'delimiter', 'options', 'csv_read_options', 'json_read_options', 'parquet_read_options'],
    ...['merge_clauses', 'merge_update_condition', 'merge_insert_condition', 'merge_update_set_expressions'],
    ...['merge_on_using_columns', 'merge_returning_columns', 'parameters'],
  ],
  postgres: ['unlogged', 'partition_by', 'on_configuration_change'],
  spark: ['partition_by', 'tblproperties'],
};

/** A project may set these whichever target it builds on. */
export const MODEL_CONFIG_KEYS: readonly string[] = [...new Set(Object.values(KEYS_BY_TARGET).flat())];

/** Those of `MODEL_CONFIG_KEYS` that mean nothing to this type of target. */
export function ignoredConfigKeys(type: string): string[] {
  return MODEL_CONFIG_KEYS.filter((key) => !KEYS_BY_TARGET[type]?.includes(key));
}

const EXAMPLES = 'write a URL such as duckdb:///warehouse.duckdb or postgresql://user@host/database';

/** Picks a target by the URL's scheme, ignoring a SQLAlchemy driver as in `postgresql+psycopg://`. */
export function createTarget(request: TargetRequest): Target {
  const [, scheme, address] = /^([a-z][a-z0-9]*)(?:\+\w+)?:\/\/(.*)$/is.exec(request.url.trim()) ?? [];
  // Text that is no URL may still hold a password, so it is not shown.
  if (scheme === undefined || address === undefined) fail('the target is not a database URL', { hint: EXAMPLES });
  const make = TARGETS.get(scheme.toLowerCase());
  if (!make) fail(`unknown kind of database "${scheme}"`, { hint: didYouMean(scheme, TARGETS.keys()) ?? EXAMPLES });
  const target = make(request, address);
  const problem = target.dialect.nameProblem(target.info.schema);
  if (problem) fail(`the target's schema cannot be used: ${problem}`);
  return target;
}
