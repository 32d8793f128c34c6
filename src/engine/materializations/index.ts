import type { BuildNode } from '../../project/index.js';
import type { NodeRecord } from '../state/records.js';
import { custom, customized } from './custom.js';
import { ephemeral } from './ephemeral.js';
import { external } from './external.js';
import { fetch } from './fetch.js';
import { incremental } from './incremental.js';
import type { Materialization } from './materialization.js';
import { materializedView } from './materialized-view.js';
import { seed } from './seed.js';
import { snapshot } from './snapshot.js';
import { table } from './table.js';
import { tableFunction } from './table-function.js';
import { view } from './view.js';

/** Every way to build a node, each under its own name. */
export const MATERIALIZATIONS = {
  table,
  view,
  incremental,
  ephemeral,
  snapshot,
  seed,
  fetch,
  external,
  materialized_view: materializedView,
  table_function: tableFunction,
};

const BY_NAME = new Map(Object.entries(MATERIALIZATIONS));

export function materializationOf(node: BuildNode): Materialization {
  const own = BY_NAME.get(node.materialization.name) ?? table;
  return node.materialization.custom ? customized(own, node.materialization) : own;
}

/** One of slsb's own, by its name. */
export function builtInMaterialization(name: string): Materialization | undefined {
  return BY_NAME.get(name);
}

/** How the state says that a relation was built. */
export function builtAs({ materialized }: NodeRecord): Materialization {
  return BY_NAME.get(materialized) ?? custom;
}
