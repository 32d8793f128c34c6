import { isBuildNode } from '../../project/index.js';
import type { NodeResult, TestResult } from '../events.js';
import type { RunOptions, Workspace } from '../options.js';
import { continues } from '../plan/existing.js';
import type { Inventory } from '../state/inventory.js';

interface Build {
  readonly workspace: Workspace;
  readonly inventory: Inventory;
  readonly options: RunOptions;
  /** By `performance.now`. */
  readonly startedAt: number;
}

/** Keeps how a node or test ended, for the templates that read `results`. */
export function noteOutcome(
  { workspace, inventory, options, startedAt }: Build,
  result: NodeResult | TestResult,
): void {
  const { progress } = workspace.manifest.environment;
  const node = progress.nodes.get(result.id);
  const continued =
    node !== undefined &&
    isBuildNode(node) &&
    node.materialization.keeps !== undefined &&
    (result.status === 'built'
      ? inventory.state.node(node.relation)?.continued === true
      : continues(node, inventory, options));
  const offset = result.event === 'test' ? undefined : result.startedMs;
  const msAgo = offset === undefined ? result.ms : performance.now() - startedAt - offset;
  progress.outcomes.set(result.id, { ...result, startedAt: Date.now() - msAgo, continued });
}
