import { type Diagnostic, error } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import { builtAs } from '../materializations/index.js';
import type { PlanOptions, Workspace } from '../options.js';
import type { Inventory } from '../state/inventory.js';

/** Whether a build adds to the node's table, rather than making it anew. A snapshot's history survives a full refresh. */
export function continues(
  { materialization, relation, config }: BuildNode,
  inventory: Inventory,
  options: Pick<PlanOptions, 'fullRefresh'>,
): boolean {
  if (!materialization.keeps || inventory.catalog.find(relation)?.kind !== 'table') return false;
  const record = inventory.state.node(relation);
  if (record && record.materialized !== materialization.name) return false;
  return materialization.keeps === 'history' || !(config.full_refresh ?? options.fullRefresh);
}

/** Why the relation that stands under the node's name must not be replaced, if it must not. */
export function refusal(
  node: BuildNode,
  { manifest, target }: Workspace,
  inventory: Inventory,
  options: Pick<PlanOptions, 'adopt'>,
): Diagnostic | undefined {
  const existing = inventory.catalog.find(node.relation);
  if (!existing) return undefined;
  const record = inventory.state.node(node.relation);
  const name = target.dialect.relationName(node.relation);
  const place = { span: node.span, location: { path: node.path } };
  if (record && builtAs(record).keeps === 'history' && node.materialization.keeps !== 'history') {
    const hint = `give "${node.name}" another name, or drop that table yourself`;
    return error(`${name} holds a snapshot's history, which building "${node.name}" would erase`, { ...place, hint });
  }
  if (record || options.adopt || manifest.environment.project.rules.adoptsRelations) return undefined;
  const hint = `pass --adopt to let slsb take it over, or give "${node.name}" another name`;
  return error(`the ${existing.kind} ${name} already exists, and slsb did not create it`, { ...place, hint });
}
