import fc from 'fast-check';
import { expect, test } from 'vitest';
import { JsonTokens } from '../../src/ingest/formats/json/tokens.js';
import { Reporter } from '../../src/ingest/input-file.js';
import { read, refusal } from './reading.js';

const table = {
  names: ['a', 'b'],
  types: ['bigint', 'text'],
  rows: [
    ['1', 'é'],
    ['2', null],
  ],
};

test.each([
  ['s.json', '[{"a": 1, "b": "é"}, {"a": 2}]', {}],
  ['s.json', Buffer.from('\ufeff[{"a":1,"b":"\\u00e9"},\r\n{"b":null,"a":2}]', 'utf16le'), {}],
  ['s.json', '{"a":1,"b":"é"}\n{"a":2}', {}],
  ['s.json', '[["a","b"],[1,"é"],[2]]', {}],
  ['s.json', '{"count":2,"data":{"items":[{"a":1,"b":"é"},{"a":2}]}}', {}],
  ['s.json', '{"x":[{"c":1}],"y":[[{"a":1,"b":"é"},{"a":2}]]}', { rows_path: 'y.0' }],
  ['s.jsonl', '\ufeff{"a":1,"b":"é"}\r\n\r\n{"a":2}\r\n', {}],
  ['s.jsonl', '[{"a":1,"b":"é"},\n{"a":2}]', {}],
  ['s.ndjson', '["a","b"]\n[1,"é"]\n[2,null]\n', {}],
])('%s holding %s', async (name, content, config) => {
  expect(await read(content, config, name)).toMatchObject(table);
});

test.each([
  [['12345678901234567890123'], 'text', ['12345678901234567890123']],
  [['9007199254740993'], 'bigint', ['9007199254740993']],
  [['0.10', '1e2'], 'decimal(18,2)', ['0.10', '100']],
  [['1.234'], 'decimal(18,3)', ['1.234']],
  [['"12"', '"true"', '""'], 'text', ['12', 'true', '']],
  [['1', '"x"', 'true'], 'text', ['1', 'x', 'true']],
  [['true', 'null'], 'boolean', ['true', null]],
  [['1', 'NaN'], 'bigint', ['1', null]],
  [['"2024-02-01"'], 'date', ['2024-02-01']],
  [['{ "k": [1.10, 12345678901234567890123] }'], 'text', ['{"k":[1.10,12345678901234567890123]}']],
])('the values %j are %s', async (written, type, values) => {
  const { types, rows } = await read(written.map((value) => `{"v": ${value}}\n`).join(''), {}, 's.jsonl');
  expect([types, rows.flat()]).toEqual([[type], values]);
});

test('columns keep their order, whatever their keys', async () => {
  const { names, rows } = await read('[{"b":1,"2":2,"__proto__":3},{"B":4}]', {}, 's.json');
  expect(names).toEqual(['b', '2', '__proto__', 'B_2']);
  expect(rows).toEqual([
    ['1', '2', '3', null],
    [null, null, null, '4'],
  ]);
});

test('a lone object, a list of values and an empty list', async () => {
  expect((await read('{"a":[1],"b":2}', {}, 's.json')).rows).toEqual([['[1]', '2']]);
  expect(await read('[1,null]', {}, 's.json')).toMatchObject({ names: ['value'], rows: [['1'], [null]] });
  expect(await read('[]', { column_types: { a: 'int' } }, 's.json')).toMatchObject({ names: ['a'], rows: [] });
});

test.each([
  ['[\n{"a":1},\n{"a":2},\n]', /^s\.json:4: invalid JSON: expected a value, found "]"/],
  ['[\r\n{"a":1}\r\n{"a":2}]', /^s\.json:3: invalid JSON: expected "," or "]"/],
  ['[{"a":1},\n{"a":', /^s\.json:2: .*the end of the file/],
  ['[{a:1}]', /a name in double quotes/],
  ['[{"a":01}]', /found "01"/],
  ['[{"a":"\\u0000"}]', /NUL/],
  ['[{"a":1,"a":2}]', /the key "a" twice/],
  ['[{"a":1},\n2]', /^s\.json:2: this row is a single value, but the first is an object/],
  ['[["a"],\n[1,2]]', /^s\.json:2: this row has 2 cells/],
  ['{"x":[{}],"y":[{}]}', /any of "x", "y".*rows_path/],
  ['[]', /no rows.*column_types/],
  ['['.repeat(100_000), /nested more than 1000 deep/],
])('refusal %#', async (content, error) => {
  expect(await refusal(content, {}, 's.json')).toMatch(error);
});

test('a misspelt rows_path', async () => {
  expect(await refusal('{"items":[]}', { rows_path: 'itmes' }, 's.json')).toMatch(/did you mean "items"/);
});

test('any value reads as JSON.parse reads it, wherever the chunks are cut', () => {
  const property = fc.property(fc.jsonValue(), fc.integer({ min: 1, max: 9 }), (value, size) => {
    const chunks = JSON.stringify(value, null, 1).match(new RegExp(`.{1,${size}}`, 'gs'));
    fc.pre(!chunks.join('').includes('\\u0000'));
    expect(new JsonTokens(chunks.values(), new Reporter('s')).value()).toBe(JSON.stringify(value));
  });
  fc.assert(property, { seed: 20240229, numRuns: 500 });
});
