import { expect, it } from 'vitest';
import { TestProject } from '../support/project.js';
import { postgresTarget } from '../support/targets.js';

it('names a config key that only another target reads', async () => {
  const p = new TestProject({ 'models/m.sql': "{{ config(partition_by='x') }} select 1 as x" });
  expect((await p.ok('build')).stderr).toContain('"partition_by" has no effect on a duckdb target');
});

it('says that partition_by leaves an existing incremental table as it is, until a full refresh', async () => {
  const model = (more: string) => `{{ config(materialized='incremental', unique_key='x'${more}) }} select 1 as x`;
  const p = new TestProject({ 'models/m.sql': model('') }, { target: postgresTarget });
  await p.build();
  p.write({ 'models/m.sql': model(", partition_by='x'") });
  expect((await p.ok('build')).text).toContain('was made without partitions');
  await p.build('--full-refresh');
  expect((await p.ok('build', '--force')).text).not.toContain('partition_by');
});
