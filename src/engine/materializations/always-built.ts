import { isMicrobatch, isPython } from '../../compile/index.js';
import type { BuildNode, TestNode } from '../../project/index.js';

/** Why a node is never current, whatever its SQL reads. */
export function whyAlwaysBuilt(node: BuildNode | TestNode): string | undefined {
  if (node.config.always) return 'is set to run always';
  if (node.kind === 'test') return undefined;
  if (isPython(node)) return 'is a Python model, which may read anything';
  return isMicrobatch(node) ? 'builds its latest batches' : node.materialization.alwaysBuilt;
}
