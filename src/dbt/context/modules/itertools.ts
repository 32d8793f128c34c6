import { fail } from '../../../diagnostics/index.js';
import { ClassObject } from '../../../render/index.js';
import {
  applyOperator,
  type Bound,
  expectInteger,
  HostObject,
  hostFunction,
  iterate,
  listOf,
  OnePass,
  Tuple,
  truthy,
  type Value,
} from '../../../render/template/index.js';

const LONGEST_TUPLE = 1000;

/** A function that gives an iterator. Each item counts against the template's limits, so an endless one stops. */
function iterator<const Parameters extends readonly string[]>(
  name: string,
  parameters: Parameters,
  items: (bound: Bound<Parameters>) => Iterable<Value>,
) {
  return hostFunction(name, parameters, (bound, { budget }) => {
    function* counted() {
      for (const item of items(bound)) {
        budget.step();
        yield item;
      }
    }
    return new OnePass(counted());
  });
}

function* chain(lists: Iterable<Value>): Iterable<Value> {
  for (const list of lists) yield* iterate(list);
}

/** Tuples that take their nth item from the nth pool, at each position that `allows` after the earlier ones. */
function* tuples(
  pools: readonly (readonly Value[])[],
  allows: (position: number, earlier: readonly number[]) => boolean,
  earlier: readonly number[] = [],
): Iterable<Value> {
  const pool = pools[earlier.length];
  if (!pool) return yield new Tuple(earlier.map((position, at) => pools[at]?.[position] ?? null));
  for (const position of pool.keys())
    if (allows(position, earlier)) yield* tuples(pools, allows, [...earlier, position]);
}

function copies<T>(item: T, count: Value): T[] {
  const length = expectInteger(count);
  return length >= 0 && length <= LONGEST_TUPLE
    ? Array.from({ length }, () => item)
    : fail(`the count must be from 0 to ${LONGEST_TUPLE}`);
}

function selections(name: string, repeats: boolean, allows: (position: number, earlier: readonly number[]) => boolean) {
  return iterator(name, ['iterable', 'r?'], ([items, count]) => {
    const pool = listOf(items);
    const pools = copies(pool, count ?? BigInt(pool.length));
    return !repeats && pools.length > pool.length ? [] : tuples(pools, allows);
  });
}

const FUNCTIONS = [
  iterator('count', ['start?', 'step?'], function* ([start = 0n, step = 1n]) {
    for (let next = start; ; next = applyOperator('+', next, step)) yield next;
  }),
  iterator('cycle', ['iterable'], function* ([items]) {
    const all = listOf(items);
    while (all.length > 0) yield* all;
  }),
  iterator('repeat', ['object', 'times?'], function* ([item, times]) {
    for (let left = times === undefined ? Infinity : expectInteger(times); left > 0; left--) yield item;
  }),
  iterator('accumulate', ['iterable', 'initial?'], function* ([items, initial = null]) {
    let sum = initial;
    if (sum !== null) yield sum;
    for (const item of iterate(items)) {
      sum = sum === null ? item : applyOperator('+', sum, item);
      yield sum;
    }
  }),
  iterator('compress', ['data', 'selectors'], ([items, selectors]) => {
    const kept = listOf(selectors);
    return listOf(items).filter((_, at) => truthy(kept[at] ?? false));
  }),
  iterator('islice', ['iterable', '*bounds'], function* ([items, bounds]) {
    const given = bounds.map((bound) => (bound === null ? undefined : expectInteger(bound)));
    const [start = 0, stop = Infinity, step = 1] = given.length === 1 ? [0, ...given] : given;
    if (step < 1 || start < 0 || stop < 0) fail('islice() needs bounds of 0 or more, and a step of 1 or more');
    let at = 0;
    for (const item of stop > 0 ? iterate(items) : []) {
      if (at >= start && (at - start) % step === 0) yield item;
      if (++at >= stop) return;
    }
  }),
  iterator('zip_longest', ['*iterables', 'fillvalue?'], ([given, filler = null]) => {
    const lists = given.map(listOf);
    const length = Math.max(0, ...lists.map((list) => list.length));
    return Array.from(
      { length },
      (_, at) => new Tuple(lists.map((list) => (at < list.length ? (list[at] ?? null) : filler))),
    );
  }),
  iterator('product', ['*iterables', 'repeat?'], ([lists, count = 1n]) =>
    tuples(copies(lists.map(listOf), count).flat(), () => true),
  ),
  selections('permutations', false, (position, earlier) => !earlier.includes(position)),
  selections('combinations', false, (position, earlier) => position > (earlier.at(-1) ?? -1)),
  selections('combinations_with_replacement', true, (position, earlier) => position >= (earlier.at(-1) ?? 0)),
  hostFunction('tee', ['iterable', 'n?'], ([items, count = 2n]) => {
    return new Tuple(copies(listOf(items), count).map((all) => new OnePass(all)));
  }),
];

export const ITERTOOLS: Value = new HostObject('module', {
  ...Object.fromEntries(FUNCTIONS.map((one) => [one.name, one])),
  chain: new ClassObject(
    iterator('chain', ['*iterables'], ([lists]) => chain(lists)),
    { from_iterable: () => iterator('from_iterable', ['iterable'], ([lists]) => chain(iterate(lists))) },
  ),
});
