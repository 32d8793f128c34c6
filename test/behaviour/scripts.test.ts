import { expect, test } from 'vitest';
import { TestProject } from '../support/project.js';

test("the one statement that is built takes the file's name, beside a named snippet", async () => {
  const project = new TestProject({
    'models/doubled.sql': '--save base --no-execute\nselect 2 as n;\nselect n * 2 as n from base',
  });
  expect(await project.build()).toEqual(['doubled']);
  expect(await project.rows('from doubled')).toEqual([[4]]);
});

test('a directive above a statement that is no node gets a warning', async () => {
  const project = new TestProject({
    'models/a.sql':
      '--index n\ncreate temp table t as select 1 as n;\ncreate table a as from t;\n--save b\ninsert into a values (2)',
  });
  const { stderr } = await project.ok('build');
  expect(stderr).toMatch(/--index does nothing here[\s\S]*--save does nothing here/);
});

test('a config key of your own is a warning, and a near miss is an error', async () => {
  const project = new TestProject({
    'models/a.sql': "{{ config(shelf='top') }} select '{{ config.get('shelf') }}' as shelf",
  });
  expect((await project.ok('build')).stderr).toContain('warning: unknown config key "shelf"');
  expect(await project.rows('from a')).toEqual([['top']]);
  project.write({ 'models/a.sql': "{{ config(materialised='view') }} select 1" });
  expect(await project.fails(2)).toContain('materialized');
});

test('a model that reads a node through query_table is built after it', async () => {
  const project = new TestProject({
    'models/a.sql': "select x from query_table('z')",
    'models/y.sql': 'select 1 as x',
    'models/z.sql': 'select x from y',
  });
  await project.build();
  project.write({ 'models/y.sql': 'select 2 as x' });
  await project.build();
  expect(await project.rows('from a')).toEqual([[2]]);
});
