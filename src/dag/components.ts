/**
 * Groups nodes that wait for each other, directly or not. Each group comes after those that it waits for.
 * This is Tarjan's search, with a stack of its own since a chain may be as deep as the project is large.
 */
export function components<Node>(nodes: readonly Node[], waitsFor: (node: Node) => readonly Node[]): Node[][] {
  const groups: Node[][] = [];
  /** Nodes that are reached and in no group yet. A node's mark is its place here, or Infinity once it is in a group. */
  const open: Node[] = [];
  const marks = new Map<Node, number>();
  const enter = (node: Node) => {
    const mark = open.push(node) - 1;
    marks.set(node, mark);
    return { mark, lowest: mark, left: [...waitsFor(node)] };
  };
  for (const start of nodes) {
    const path = marks.has(start) ? [] : [enter(start)];
    for (let step = path.at(-1); step; step = path.at(-1)) {
      const next = step.left.pop();
      if (next !== undefined) {
        const mark = marks.get(next);
        if (mark === undefined) path.push(enter(next));
        else step.lowest = Math.min(step.lowest, mark);
        continue;
      }
      path.pop();
      const previous = path.at(-1);
      if (previous && step.lowest < step.mark) previous.lowest = Math.min(previous.lowest, step.lowest);
      else {
        const group = open.splice(step.mark);
        for (const node of group) marks.set(node, Infinity);
        groups.push(group);
      }
    }
  }
  return groups;
}
