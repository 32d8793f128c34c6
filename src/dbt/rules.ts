import { isMapping, type Project, type Rules, rulesOf } from '../project/index.js';

/** How dbt names the CTE of an ephemeral model. */
export const CTE_PREFIX = '__dbt__cte__';

const FOR_LAKES = 'slsb lays out no table of a DuckLake or another lake';
const FOR_FLIGHTS = 'a Python model runs on this machine';

/** A mapping with any of these is slsb's own form of `partition_by`. */
const OWN_PARTITION_KEYS = ['type', 'method', 'columns', 'column', 'partitions'];

/** Packages for several warehouses set this form on all of them, and only dbt's adapter for BigQuery reads it. */
function isForBigQuery(partitionBy: unknown): boolean {
  return isMapping(partitionBy) && 'field' in partitionBy && !OWN_PARTITION_KEYS.some((key) => key in partitionBy);
}

const UNHEEDED_KEYS: Rules['unheededKeys'] = {
  access: (value) => value === 'private' && 'slsb does not check who refers to a model',
  partition_by: (value) => isForBigQuery(value) && 'a mapping with "field" is written for BigQuery',
  partitioned_by: () => FOR_LAKES,
  sorted_by: () => FOR_LAKES,
  sort_by: () => FOR_LAKES,
  table_properties: () => FOR_LAKES,
  submission_method: (value) => value !== 'local' && FOR_FLIGHTS,
  instance_type: () => FOR_FLIGHTS,
};

/** Unless a seed has `fast: false`, these databases read its file themselves. */
const COPYING_TARGETS = ['duckdb'];
/** dbt's own reader takes a blank cell for NULL too, and the word in any mix of cases. */
const READER_NULLS = [
  '',
  ...[...'null'].reduce(
    (starts, letter) => starts.flatMap((start) => [start + letter, start + letter.toUpperCase()]),
    [''],
  ),
];

export const DBT_RULES: Rules = {
  name: 'dbt',
  extensions: false,
  yamlVersion: '1.1',
  checksKeys: false,
  unheededKeys: UNHEEDED_KEYS,
  macroFileText: 'ignored',
  undefinedNames: 'empty',
  defersErrors: true,
  pendingQuery: 'undefined',
  thisEverywhere: true,
  printsFullNames: true,
  snippetPrefix: CTE_PREFIX,
  testArguments: 'sql',
  testNames: 'qualified',
  testColumns: {
    unique: 'unique_field, n_records',
    accepted_values: 'value_field, n_records',
    relationships: 'from_field',
  },
  testOfUnknownNode: 'warning',
  rendersUnitTests: true,
  unitTestsReadSeeds: true,
  excludesTestsWith: 'any',
  schemaInPath: 'last',
  buildOrder: 'depth',
  defaultMaterialization: 'view',
  foldsNames: false,
  // dbt keeps no record of what it built, so a node's name is claim enough.
  adoptsRelations: true,
  defaultStrategy: 'delete+insert',
  strategyNeedsKey: false,
  nullKeysMatch: false,
  duplicateKeys: 'warning',
  snapshotZone: 'session',
  remarksOpenVersions: false,
  seedTyping: 'dbt',
  seedNulls: ({ fast }, type) => (fast !== false && COPYING_TARGETS.includes(type) ? undefined : READER_NULLS),
  bindsDataTypes: false,
  castsViews: false,
  declaresConstraints: true,
  retypesEmptyColumns: false,
  storesLocalTimes: true,
};

/** Whether the project, or its package of this name, is written for dbt. */
export function isDbtPackage(project: Project, packageName: string): boolean {
  return rulesOf(project, packageName).name === DBT_RULES.name;
}
