import fs from 'node:fs';
import { expect, vi } from 'vitest';
import { jsonLines, shop } from '../../support/project.js';
import { Project } from '../release.js';

/** Programs branch on the values of these keys. */
const WORDS = ['event', 'status', 'action', 'kind', 'materialized', 'severity', 'command'];

const SETTINGS = 'source_functions: { rates: ./sources/rates.mjs }';

/** Brings out every optional key: it has a fetch, a failure with a hint, a blocked node, and tests that object. */
const FILES = {
  ...shop,
  'sources/rates.mjs': 'export default () => [{ rate: 2 }];',
  'metrics/spend.sql':
    'CREATE METRIC spend AS COLUMNS sum(amount) AS revenue FROM paid JOINS customer_id = id DESC: "Revenue";',
  'models/paid.sql': "{{ config(tags=['daily']) }} select id, customer_id, amount from orders",
  'models/stats.sql': 'ADD METRIC spend TO customers;',
  'models/rate.sql': 'select * from rates()',
  'models/gone.sql': "{{ config(materialized='view') }} select 1 as id",
  'models/typo.sql': 'select amuont from orders',
  'models/after_typo.sql': 'select * from typo',
  'snapshots/past.sql': `{% snapshot past %}{{ config(unique_key='id', strategy='check', check_cols='all') }}
    select * from customers{% endsnapshot %}`,
  'tests/passes.sql': 'select * from paid where amount < 0',
  'tests/warns.sql': "{{ config(severity='warn') }} select * from paid",
  'tests/fails.sql': 'select * from regions',
  'tests/waits.sql': 'select * from after_typo',
};

/** The keys that each command prints and writes under target/, with the types of their values. */
export async function jsonFacts(): Promise<string[]> {
  const project = new Project(FILES, { settings: SETTINGS });
  const facts: string[] = [];
  const run = async (label: string, ...more: string[]) => {
    const { exit, stdout } = await project.run(...label.split(' '), ...more);
    const values = label.includes('--format json ') ? [JSON.parse(stdout)] : jsonLines(stdout);
    facts.push(`${label} exits with ${exit}`, ...values.flatMap((value) => shapeOf(value, `${label} `)));
  };
  const readResults = () =>
    facts.push(...shapeOf(JSON.parse(project.read('target/run_results.json')), 'target/run_results.json '));

  for (const command of ['plan', 'check', 'build', 'test', 'seed --force', 'run --force', 'snapshot --force']) {
    await run(`${command} --json`);
    if (fs.existsSync(project.path('target/run_results.json'))) readResults();
  }
  for (const command of ['plan', 'history', 'ls', 'metrics']) await run(`${command} --json`);
  await run('ls --format json', '--resource-type', 'all');
  await run('ls --json --column', 'paid.amount');
  await run('query --format jsonl', 'select * from customers');
  await run('query --format json --limit 9', 'select * from customers');
  for (const view of ['tables', 'explain', 'analyze'])
    await run(`query --format json --${view}`, 'select id from paid');

  for (const name of [
    'models/gone',
    'models/typo',
    'models/after_typo',
    'snapshots/past',
    'tests/fails',
    'tests/waits',
  ])
    project.remove(`${name}.sql`);
  await run('prune --json');
  await run('prune --json --yes');
  for (const args of [['compile'], ['docs', 'generate']]) await project.ok(...args);
  const written = ['build.sql', 'compiled/models/paid.sql', 'docs/index.html'].map((name) => `target/${name}`);
  facts.push(...written.filter((name) => fs.existsSync(project.path(name))).map((name) => `${name} is written`));

  // A warning that belongs to no node's result.
  project.write({
    'models/paid.sql': '{{ config(zzz_bogus=1) }} select id, customer_id, amount + 1 as amount from orders',
  });
  const watch = project.start(['watch', '--json']);
  await vi
    .waitFor(() => expect(watch.output.stdout).toContain('"finished"'), { timeout: 60_000 })
    .finally(watch.interrupt);
  facts.push(...jsonLines((await watch.done).stdout).flatMap((value) => shapeOf(value, 'watch --json ')));

  project.settings(`${SETTINGS}\non-run-end: select * from nowhere`);
  await run('build --json');
  readResults();
  return facts;
}

function shapeOf(value: unknown, at: string, key = ''): string[] {
  if (Array.isArray(value)) return [`${at}: list`, ...value.flatMap((item) => shapeOf(item, `${at}[]`))];
  if (value === null) return [`${at}: null`];
  if (typeof value !== 'object') return [`${at}: ${WORDS.includes(key) ? JSON.stringify(value) : typeof value}`];
  // The keys of a plan's details are the database's.
  if (key === 'details') return [`${at}: mapping`];
  const variant = 'event' in value ? `<${value.event}>` : '';
  return Object.entries(value).flatMap(([name, item]) => shapeOf(item, `${at}${variant}.${name}`, name));
}
