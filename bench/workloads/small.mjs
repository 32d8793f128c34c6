// Many small templated models of 100 rows each. Every tenth has two tests.

const NUMBERS = 'generate_series(1, 100) as g(i)';
const OUTSIDE_TABLE = {
  sources: [{ name: 'numbers', columns: { i: 'bigint' } }],
  load: ['create schema raw', `create table raw.numbers as select cast(i as bigint) as i from ${NUMBERS}`],
};

/**
 * `wide`: three layers, in which each model joins two of the layer before. `deep`: one chain. `outside`: as `wide`, but
 * the first layer reads a table that another client makes with the statements in `load`.
 */
export function smallWorkload(count, shape) {
  const layer = Math.ceil(count / 10);
  const parentsOf = (n) => {
    if (shape === 'deep') return n === 0 ? [] : [n - 1];
    if (n < layer) return [];
    const [start, size] = n < 4 * layer ? [0, layer] : [layer, 3 * layer];
    return [start + (n % size), start + ((n * 7 + 1) % size)];
  };
  const models = Array.from({ length: count }, (_, n) => ({
    name: `m${n}`,
    folder: `part${Math.floor(n / 100)}`,
    key: n % 10 === 0 ? 'id' : undefined,
    sql: ({ ref, source, bucket }) => {
      const [first, second] = parentsOf(n).map((parent) => ref(`m${parent}`));
      if (!first)
        return `select i as id, (i * ${n + 3}) % 997 as amount, ${bucket('i', 50)} as size\nfrom ${shape === 'outside' ? source('numbers') : NUMBERS}`;
      const amount = second ? 'a.amount + b.amount' : 'a.amount';
      const join = second ? `\njoin ${second} as b on b.id = a.id` : '';
      return `select a.id, (${amount} + ${n}) % 997 as amount, ${bucket('a.amount', n % 900)} as size\nfrom ${first} as a${join}`;
    },
  }));
  return {
    name: `${count.toLocaleString('en-US')} ${shape}`,
    models,
    metrics: '',
    ...(shape === 'outside' && OUTSIDE_TABLE),
  };
}
