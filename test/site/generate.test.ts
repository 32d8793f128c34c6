import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { describe, expect, it } from 'vitest';
import { chainText, fits, keyId } from '../../src/site/chain-text.js';
import { withoutCredentials } from '../../src/site/redact.js';
import { criticalPath } from '../../src/site/runs.js';
import { STANDARD_QUOTING } from '../../src/sql/index.js';
import { shop, TestProject } from '../support/project.js';
import { testTargets } from '../support/targets.js';
import { generate, nodeOf, originsOf, PAGE } from './support.js';

const files = {
  ...shop,
  'models/paid.sql': "select id, customer_id, amount from {{ ref('orders') }}",
  'models/big.sql': 'select id from paid where amount > 10',
  'models/schema.yml': `models:
  - name: paid
    description: "Orders since {{ var('since', 2024) }}"
    columns:
      - { name: id, description: The *order*., data_tests: [unique] }
      - { name: customer_id, data_tests: [{ unique: { config: { severity: warn } } }] }`,
};

describe.each(testTargets)('on $name', (target) => {
  it('describes the models, the warehouse and the last run', async () => {
    const project = new TestProject(files, { target });
    await project.build();
    await project.ok('query', 'create table visits (day date)');
    project.write({ 'models/big.sql': 'select id from paid where amount > 20' });
    await project.build();
    const data = await generate(project);

    const paid = nodeOf(data, 'paid');
    expect(paid).toMatchObject({
      description: 'Orders since 2024',
      status: 'unchanged',
      build: { rows: 3, reason: 'new' },
      compiled: expect.stringMatching(/^select id, customer_id, amount from \S*orders"?;$/),
      columns: [{ name: 'id', type: expect.stringMatching(/int/i), description: 'The *order*.' }, {}, {}],
      tests: [
        { type: 'unique', column: 'id', status: 'passed' },
        { column: 'customer_id', status: 'warned', failures: 1 },
      ],
    });
    expect(data.files[paid.source?.file ?? -1]).toEqual({ path: 'models/paid.sql', text: files['models/paid.sql'] });
    expect(nodeOf(data, 'big')).toMatchObject({ status: 'built', build: { rows: 1, reason: 'SQL changed' } });
    const visits = data.tables.find(({ name }) => name === 'visits');
    expect([visits?.node, visits?.columns]).toEqual([
      undefined,
      [{ name: 'day', type: expect.stringMatching(/date/i) }],
    ]);
    expect(data.tables.filter(({ schema }) => schema.startsWith('_slsb'))).toEqual([]);
    expect(data.runs.map(({ bars }) => bars.length)).toEqual([1, 5]);
    expect(data.runs[0].bars).toMatchObject([{ name: 'big', critical: true }]);
    expect(data.notices).toEqual([]);
  });

  it('shows a failure and what it blocked, and no value of any row', async () => {
    const project = new TestProject(
      {
        ...files,
        'models/names.sql':
          "select {% if execute %}'{{ run_query('select max(name) from ' ~ ref('customers')).rows[0][0] }}'{% endif %} as v -- {{ ref('customers') }}",
      },
      { target },
    );
    await project.build();
    project.write({
      'models/paid.sql': 'select cast(max(name) as int) as id, 1 as customer_id, 1 as amount from customers',
    });
    expect(await project.fails(1)).toContain('Cleo');
    const data = await generate(project);
    expect(['paid', 'big', 'orders'].map((name) => nodeOf(data, name).status)).toEqual([
      'failed',
      'blocked',
      'unchanged',
    ]);
    expect(nodeOf(data, 'names')).toMatchObject({
      withheld: expect.stringContaining('slsb compile'),
      columns: [{ name: 'v' }],
    });
    expect(project.read(PAGE)).not.toContain('Cleo');

    project.write(files);
    await project.build();
    expect(nodeOf(await generate(project), 'paid').status).toBe('unchanged');
  });
});

it('describes a project that was never built, and creates no warehouse', async () => {
  const project = new TestProject(files);
  const data = await generate(project);
  expect(data.notices).toEqual([expect.stringContaining('has not been built')]);
  expect(nodeOf(data, 'paid').status).toBe('never');
  expect(originsOf(data, 'paid')).toMatchObject({ amount: 'orders.amount' });
  expect(fs.readdirSync(project.dir).filter((name) => name.includes('duckdb'))).toEqual([]);
});

it('says that the warehouse is locked', async () => {
  const project = new TestProject(files);
  const holding = `await (await import('@duckdb/node-api')).DuckDBInstance.create(process.argv[1]).then((held) => {
    console.log('held'); process.stdin.on('end', () => held.closeSync()).resume(); })`;
  const holder = spawn(process.execPath, ['--input-type=module', '-e', holding, project.path('held.duckdb')]);
  try {
    await once(holder.stdout, 'data');
    const data = await generate(project, '--target', 'duckdb:///held.duckdb');
    expect(data.notices).toEqual([expect.stringContaining('was locked')]);
    expect(nodeOf(data, 'paid').status).toBeUndefined();
  } finally {
    holder.kill();
  }
});

it('says that the warehouse cannot be reached, and holds no credential', async () => {
  const hangsUp = net.createServer((socket) => socket.destroy()).listen(0, '127.0.0.1');
  await once(hangsUp, 'listening');
  const project = new TestProject({
    ...files,
    'models/keyed.sql': `select '{{ env_var("API_TOKEN") }}' as a, '{{ env_var("DB_PASSWORD") }}' as b`,
  });
  // One secret needs escaping in JSON, and the other is a word of the page's own script.
  Object.assign(project.env, { API_TOKEN: 'tok"en\\4711', DB_PASSWORD: 'function' });
  const url = `postgresql://ada:hunter22@127.0.0.1:${(hangsUp.address() as net.AddressInfo).port}/shop`;
  const data = await generate(project, '--target', url).finally(() => hangsUp.close());
  expect(data.notices).toEqual([expect.stringContaining('could not be read')]);
  expect(nodeOf(data, 'keyed').compiled).toBe("select '***' as a, '***' as b;");
  expect(project.read(PAGE)).not.toContain('hunter22');
  expect(project.read(PAGE)).toContain(fs.readFileSync('dist/site/page.js', 'utf8'));
});

it('leaves out the values of an enum', async () => {
  const project = new TestProject({ ...shop, 'models/e.sql': 'select 1 as x' });
  await project.build();
  await project.ok('query', "create type who as enum (select name || '''s' from customers); create table t (w who[])");
  expect((await generate(project)).tables.find(({ name }) => name === 't')?.columns).toEqual([
    { name: 'w', type: 'ENUM[]' },
  ]);
});

it('keeps the last page when the project has errors', async () => {
  const project = new TestProject(files);
  await generate(project);
  const before = project.read(PAGE);
  project.write({ 'models/bad.sql': "select * from {{ ref('nope') }}" });
  expect(await project.run('docs', 'generate')).toMatchObject({
    exit: 2,
    stderr: expect.stringContaining('models/bad.sql:1'),
  });
  expect(project.read(PAGE)).toBe(before);
});

it.each([
  ["fred(api_key='abc', series='GDP')", "fred(api_key='***', series='GDP')"],
  [
    "CREATE SECRET s (TYPE s3, KEY_ID 'abc', SECRET 'def', REGION 'eu')",
    "CREATE SECRET s (TYPE s3, KEY_ID '***', SECRET '***', REGION 'eu')",
  ],
  ["f(headers => {'Authorization': 'Bearer abc'})", "f(headers => {'Authorization': '***'})"],
  ["ATTACH 'host=db password=abc user=ada' AS p", "ATTACH 'host=db password=*** user=ada' AS p"],
  ["where sort_key = 'a' and token = t.token", "where sort_key = 'a' and token = t.token"],
  ['on a.password=b.password and "token" = "other"', 'on a.password=b.password and "token" = "other"'],
])('hides the credentials written in %s', (sql, shown) => {
  expect(withoutCredentials(sql, STANDARD_QUOTING)).toBe(shown);
});

it('finds the critical path through nodes that did not run', () => {
  const vertices = [[], [], [0], [2], [1], [3, 4]].map((parents) => ({ parents }));
  const times = new Map([
    [0, 5],
    [1, 8],
    [3, 5],
    [4, 1],
    [5, 1],
  ]);
  expect([...criticalPath(vertices, times)].sort()).toEqual([0, 3, 5]);
});

it('writes chains that build', async () => {
  const project = new TestProject({
    ...shop,
    'metrics/m.sql': `
      CREATE METRIC orders AS COLUMNS count(*) AS bought DEFAULT 0 FROM orders JOINS customer_id = id;
      CREATE METRIC place AS COLUMNS region FROM regions JOINS region_id ADD TO geo;
      CREATE METRIC place AS COLUMNS length(region) AS letters FROM regions JOINS region ADD TO words;`,
  });
  const data = await generate(project);
  const [orders, geo, words] = ['personal.orders', 'geo.place', 'words.place'].flatMap(
    (name) => nodeOf(data, name).metric ?? [],
  );
  project.write({
    'models/several.sql': chainText([orders, geo, words], nodeOf(data, 'customers')),
    'models/proposed.sql': chainText([orders], nodeOf(data, 'orders')),
    'models/by_id.sql': chainText([orders], nodeOf(data, 'orders'), new Map([[keyId(orders, 'customer_id'), 'id']])),
    'models/one.sql': chainText(
      [orders],
      nodeOf(data, 'orders'),
      new Map([[keyId(orders, 'customer_id'), 'customer_id']]),
    ),
  });
  expect(['customers', 'orders'].map((name) => fits(orders, nodeOf(data, name)))).toEqual([true, false]);
  expect((await project.ok('build')).text).not.toContain('warning');
  expect(await project.rows('select bought from proposed order by id')).toEqual([[2], [2], [1]]);
  expect(await project.rows('select bought, region, letters from several order by id')).toEqual([
    [2, 'east', 4],
    [1, 'west', 4],
    [0, 'east', 4],
  ]);
  expect(await project.rows('select bought from one order by id')).toEqual([[2], [2], [1]]);
});
