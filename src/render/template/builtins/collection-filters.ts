import { fail } from '../../../diagnostics/index.js';
import { checkItems, joinText } from '../limits.js';
import { attributeOf, getItem, getSlice, missingMember } from '../methods/access.js';
import { applyOperator } from '../methods/operators.js';
import { taking } from '../methods/signature.js';
import type { Filter, FilterCall } from '../options.js';
import { compare, equals, sorted } from '../values/comparison.js';
import { chargeFor } from '../values/cost.js';
import { ValueSet } from '../values/dict.js';
import { expectInteger, expectString } from '../values/functions.js';
import { plain } from '../values/markup.js';
import { str } from '../values/printing.js';
import { isMapping, iterate, lengthOf, listOf, pairsOf, truthy } from '../values/protocols.js';
import { OnePass, Tuple } from '../values/sequences.js';
import { defined, Undefined } from '../values/undefined.js';
import { typeName, type Value } from '../values/value.js';
import { attributeKey, folded, type Key } from './item-keys.js';

function noItem({ name, options }: FilterCall): Undefined {
  return new Undefined(`there is no ${name} item, as the sequence is empty`, options);
}

function expectMapping(value: Value, filter: string): Value {
  return isMapping(defined(value)) ? value : fail(`${filter} needs a mapping, not ${typeName(value)}`);
}

const extreme = (direction: 1 | -1): Filter =>
  taking(['case_sensitive?', 'attribute?'], (value, [caseSensitive, attribute = null], call) => {
    const key = folded(attributeKey(attribute, call), caseSensitive);
    const keyed = listOf(value).map((item) => ({ item, key: key(item) }));
    if (keyed.length === 0) return noItem(call);
    return keyed.reduce((best, next) => (compare(next.key, best.key) * direction > 0 ? next : best)).item;
  });

function* batches(value: Value, size: Value, fill: Value): Generator<Value> {
  let batch: Value[] = [];
  for (const item of iterate(value)) {
    if (equals(BigInt(batch.length), size)) {
      yield batch;
      batch = [];
    }
    batch.push(item);
  }
  if (batch.length === 0) return;
  while (fill !== null && batch.length < expectInteger(size)) checkItems(batch.push(fill));
  yield batch;
}

function* slices(value: Value, wanted: Value, fill: Value): Generator<Value> {
  const items = listOf(value);
  const count = expectInteger(wanted) || fail('the number of slices cannot be zero');
  checkItems(count);
  const size = Math.floor(items.length / count);
  const longer = items.length % count;
  for (let index = 0; index < count; index++) {
    const start = index * size + Math.min(index, longer);
    const slice = items.slice(start, start + size + (index < longer ? 1 : 0));
    yield fill !== null && index >= longer ? [...slice, fill] : slice;
  }
}

function* distinct(value: Value, key: Key): Generator<Value> {
  const seen = new ValueSet();
  for (const item of iterate(value)) {
    const identity = key(item);
    if (seen.contains(identity)) continue;
    seen.members.set(identity, null);
    yield item;
  }
}

function* itemPairs(value: Value): Generator<Value> {
  if (value instanceof Undefined) return;
  for (const pair of pairsOf(expectMapping(value, 'items'))) yield new Tuple(pair);
}

function groups(value: Value, label: Key, key: Key): Value[] {
  const found: { key: Value; label: Value; items: Value[] }[] = [];
  for (const item of sorted(listOf(value), key)) {
    const last = found.at(-1);
    if (last && equals(last.key, key(item))) last.items.push(item);
    else found.push({ key: key(item), label: label(item), items: [item] });
  }
  return found.map((group) => new Tuple([group.label, group.items], ['grouper', 'list']));
}

const length: Filter = taking([], (value, _, { budget }) => {
  if (typeof value === 'string') budget.scanCharacters(value.length);
  return BigInt(lengthOf(value));
});

/** Their work does not grow with a list's length. */
export const QUICK_COLLECTION_FILTERS: Readonly<Record<string, Filter>> = {
  attr: taking(['name'], (value, [name], { options }) => {
    const found = attributeOf(value, expectString(name));
    return found === undefined ? missingMember(value, name, options) : found;
  }),
  count: length,
  first: taking([], (value, _, call) => {
    const [first = noItem(call)] = iterate(value);
    return first;
  }),
  last: taking([], (value, _, call) => {
    if (value instanceof OnePass) fail('a generator has no last item', { hint: 'write "| list | last"' });
    const isIndexed = Array.isArray(value) || typeof plain(value) === 'string';
    const last = isIndexed ? getItem(value, -1n) : chargeFor(listOf(value), call.budget).at(-1);
    return last === undefined ? noItem(call) : last;
  }),
  length,
};

export const COLLECTION_FILTERS: Readonly<Record<string, Filter>> = {
  batch: taking(
    ['linecount', 'fill_with?'],
    (value, [size, fill = null]) => new OnePass(batches(value, size, fill), value),
  ),
  dictsort: taking(
    ['case_sensitive?', 'by?', 'reverse?'],
    (value, [caseSensitive, by = 'key', reverse = false], call) => {
      if (by !== 'key' && by !== 'value') fail('dictsort sorts by "key" or by "value"');
      const pairs = pairsOf(expectMapping(value, 'dictsort')).map((pair) => new Tuple(pair));
      return sorted(pairs, folded(attributeKey(by === 'key' ? 0n : 1n, call), caseSensitive), truthy(reverse));
    },
  ),
  groupby: taking(['attribute', 'default?', 'case_sensitive?'], (value, [attribute, fallback, caseSensitive], call) => {
    const label = attributeKey(attribute, call, fallback);
    return groups(value, label, folded(label, caseSensitive));
  }),
  items: taking([], (value) => new OnePass(itemPairs(value))),
  join: taking(['d?', 'attribute?'], (value, [separator = '', attribute = null], call) => {
    const key = attributeKey(attribute, call);
    return joinText(
      listOf(value).map((item) => chargeFor(str(key(item)), call.budget)),
      str(separator),
    );
  }),
  list: taking([], listOf),
  max: extreme(1),
  min: extreme(-1),
  random: taking([], (value, _, call) => {
    if (isMapping(value) || value instanceof OnePass) fail(`random needs a sequence, not ${typeName(value)}`);
    const items = listOf(value);
    call.options.onRandom?.();
    return items.length === 0 ? noItem(call) : (items[Math.floor(Math.random() * items.length)] ?? null);
  }),
  reverse: taking([], (value) => {
    if (typeof plain(value) === 'string') return getSlice(value, [null, null, -1n]);
    const items = listOf(value).reverse();
    return value instanceof OnePass || value instanceof ValueSet ? items : new OnePass(items);
  }),
  slice: taking(
    ['slices', 'fill_with?'],
    (value, [count, fill = null]) => new OnePass(slices(value, count, fill), value),
  ),
  sort: taking(
    ['reverse?', 'case_sensitive?', 'attribute?'],
    (value, [reverse = false, caseSensitive, attribute = null], call) => {
      const attributes = typeof attribute === 'string' ? attribute.split(',') : [attribute];
      const keys = attributes.map((name) => folded(attributeKey(name, call), caseSensitive));
      return sorted(listOf(value), (item) => keys.map((key) => key(item)), truthy(reverse));
    },
  ),
  sum: taking(['attribute?', 'start?'], (value, [attribute = null, start = 0n], call) => {
    if (typeof plain(start) === 'string') fail('sum cannot add strings', { hint: 'use "| join"' });
    const key = attributeKey(attribute, call);
    return listOf(value).reduce<Value>(
      (sum, item) => chargeFor(applyOperator('+', sum, key(item)), call.budget),
      start,
    );
  }),
  unique: taking(
    ['case_sensitive?', 'attribute?'],
    (value, [caseSensitive, attribute = null], call) =>
      new OnePass(distinct(value, folded(attributeKey(attribute, call), caseSensitive)), value),
  ),
};
