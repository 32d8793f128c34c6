import { type Project, type Rules, rulesOf } from '../project/index.js';

/** How dbt names the CTE of an ephemeral model. */
export const CTE_PREFIX = '__dbt__cte__';

export const DBT_RULES: Rules = {
  name: 'dbt',
  extensions: false,
  yamlVersion: '1.1',
  checksKeys: false,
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
};

/** Whether the project, or its package of this name, is written for dbt. */
export function isDbtPackage(project: Project, packageName: string): boolean {
  return rulesOf(project, packageName).name === DBT_RULES.name;
}
