import { type Diagnostic, error } from '../diagnostics/index.js';
import type { Node } from '../project/index.js';
import type { Graph } from './graph.js';

/** Beyond this many steps, excerpts would bury the cycle itself, which is always printed in full. */
const MOST_EXCERPTS = 10;

/** An error for each cycle, with the place of every step. */
export function cycleErrors(graph: Graph<Node>): Diagnostic[] {
  return graph.cycles().map((cycle) => {
    const [first, ...others] = cycle.slice(0, MOST_EXCERPTS).map((node, at) => {
      const next = cycle[(at + 1) % cycle.length] ?? node;
      return { message: `${node.name} depends on ${next.name}`, span: node.mentions.get(next.id) };
    });
    const names = [...cycle, ...cycle.slice(0, 1)].map((node) => node.name);
    return error(`dependency cycle: ${names.join(' -> ')}`, {
      span: first?.span,
      related: others.flatMap(({ message, span }) => (span ? [{ message, span }] : [])),
      hint:
        cycle.length === 1
          ? 'to read an outside table of the same name, qualify it with its schema; to read earlier rows, use {{ this }}'
          : undefined,
    });
  });
}
