import fc from 'fast-check';
import { expect, it } from 'vitest';
import { components } from '../../src/dag/index.js';

it('groups exactly the nodes that reach each other, each group after what it waits for', () => {
  const graphs = fc.array(fc.array(fc.nat(7), { maxLength: 3 }), { minLength: 8, maxLength: 8 });
  const check = (edges: number[][]) => {
    const reach = edges.map((_, start) => {
      const seen = new Set([start]);
      for (const node of seen) for (const next of edges[node]) seen.add(next);
      return seen;
    });
    const groups = components([...edges.keys()], (node) => edges[node]);
    const place = (node: number) => groups.findIndex((group) => group.includes(node));
    expect(groups.flat().sort()).toEqual([...edges.keys()]);
    for (const a of edges.keys()) {
      for (const b of edges.keys()) expect(place(a) === place(b)).toBe(reach[a].has(b) && reach[b].has(a));
      for (const b of reach[a]) expect(place(b)).toBeLessThanOrEqual(place(a));
    }
  };
  fc.assert(fc.property(graphs, check), { seed: 1, numRuns: 300 });
});

it('follows a chain of 100,000', () => {
  const nodes = [...Array(100_000).keys()];
  expect(components(nodes, (node) => [(node + 1) % nodes.length])).toHaveLength(1);
});
