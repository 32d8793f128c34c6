import fs from 'node:fs';
import { expect, test } from 'vitest';
import YAML from 'yaml';
import { TestProject } from '../support/project.js';
import { postgresTarget } from '../support/targets.js';

const pages = ['targets', 'postgresql', 'postgresql-publishing'].map((page) =>
  fs.readFileSync(new URL(`../../docs/${page}.md`, import.meta.url), 'utf8'),
);
const blocks = (language: string) =>
  [...pages.join('').matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map((match) => match[1]);

// Compiling validates a target without connecting to it.
test.each(blocks('yaml'))('the settings in the manual are valid: %#', async (settings) => {
  const project = new TestProject({ 'slsb.yml': settings, 'models/a.sql': 'select 1 as x' });
  project.env.DATABASE_URL = postgresTarget.create().url;
  for (const target of Object.keys(YAML.parse(settings).targets)) {
    expect((await project.ok('compile', 'a', '--target', target)).stdout).toContain('select 1 as x');
  }
});

test('the model with grants in the manual builds', async () => {
  const files = { 'models/orders.sql': 'select 1 as id', 'models/a.sql': blocks('sql')[0] };
  const project = new TestProject(files, { target: postgresTarget });
  await project.ok('query', 'create role reporting; create role finance');
  await project.build();
  expect(await project.rows("select has_table_privilege('finance', 'a', 'select')")).toEqual([[true]]);
});
