import { type Project, type Rules, rulesOf } from '../project/index.js';

/** How dbt names the CTE of an ephemeral model. */
export const CTE_PREFIX = '__dbt__cte__';

const UNHEEDED_KEYS: Rules['unheededKeys'] = {
  access: (value) => value === 'private' && 'slsb does not check who refers to a model',
  fast: (value) => value === true && 'slsb reads every seed itself, and types it as dbt does',
};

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
  bindsDataTypes: false,
  castsViews: false,
  declaresConstraints: true,
  retypesEmptyColumns: false,
};

/** Whether the project, or its package of this name, is written for dbt. */
export function isDbtPackage(project: Project, packageName: string): boolean {
  return rulesOf(project, packageName).name === DBT_RULES.name;
}
