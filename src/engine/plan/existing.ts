import { type Diagnostic, error } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import { custom } from '../materializations/custom.js';
import { builtAs } from '../materializations/index.js';
import type { PlanOptions, Workspace } from '../options.js';
import type { Inventory } from '../state/inventory.js';
import { Ownership } from '../state/ownership.js';

/** Whether a build adds to the node's table, rather than making it anew. A snapshot's history survives a full refresh. */
export function continues(
  { materialization, relation, config }: BuildNode,
  inventory: Inventory,
  options: Pick<PlanOptions, 'fullRefresh'>,
): boolean {
  if (!materialization.keeps || inventory.catalog.find(relation)?.kind !== 'table') return false;
  const record = inventory.state.node(relation);
  // Rows that a project's own materialization made may not be made again.
  if (record && record.materialized !== materialization.name && builtAs(record) !== custom) return false;
  return materialization.keeps === 'history' || !(config.full_refresh ?? options.fullRefresh);
}

/** Why the relation that stands under the node's name must not be replaced, if it must not. */
export function refusal(
  node: BuildNode,
  workspace: Workspace,
  inventory: Inventory,
  options: Pick<PlanOptions, 'adopt'>,
): Diagnostic | undefined {
  const existing = inventory.catalog.find(node.relation);
  if (!existing) return undefined;
  const record = inventory.state.node(node.relation);
  const name = workspace.target.dialect.relationName(node.relation);
  const refuse = (message: string, hint: string) =>
    error(message, { span: node.span, location: { path: node.path }, hint });
  const kept = record && record.materialized !== node.materialization.name ? builtAs(record).keeps : undefined;
  if (kept === 'history') {
    const hint = `give "${node.name}" another name, or drop that table yourself`;
    return refuse(`${name} holds a snapshot's history, which building "${node.name}" would erase`, hint);
  }
  if (kept && !(node.config.full_refresh ?? !record?.protected)) {
    const message = `${name} holds rows that full_refresh=false protects, which building "${node.name}" as a ${node.materialization.name} would erase`;
    return refuse(message, 'to erase them, set full_refresh=true for one build, or drop that table yourself');
  }
  if (options.adopt || workspace.manifest.environment.project.rules.adoptsRelations) return undefined;
  const foreign = record
    ? new Ownership(workspace, inventory).whyForeign(record)
    : 'already exists, and slsb did not create it';
  const hint = `pass --adopt to let this project take it over, or give "${node.name}" another name`;
  return foreign === undefined ? undefined : refuse(`the ${existing.kind} ${name} ${foreign}`, hint);
}
