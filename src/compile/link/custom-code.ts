import type { BuildNode, TestNode } from '../../project/index.js';
import type { CompileEnvironment } from '../environment.js';
import type { NodeCode } from '../node-code.js';
import { NO_HOOKS } from './hooks.js';

/** The code of a node or test, with what follows if macros take part in running it: nothing is known of what they do. */
export function withMacros(code: NodeCode, node: BuildNode | TestNode, environment: CompileEnvironment): NodeCode {
  const custom =
    node.kind === 'test'
      ? environment.compatibility.customCode(node.kind, node.config, node.package, environment)
      : node.materialization.custom;
  if (!custom) return code;
  return {
    ...code,
    ...(custom.whole && { before: NO_HOOKS, after: NO_HOOKS }),
    custom,
    reads: { ...code.reads, volatile: custom.title },
    sideEffects: { ...code.sideEffects, mayDefine: true },
    changesSession: node.kind !== 'test',
  };
}
