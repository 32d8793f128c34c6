/** slsb drops and replaces only what is the project's own, and can be made again. */
import { describe, expect, it } from 'vitest';
import { type Files, jsonLines, TestProject } from '../support/project.js';
import { duckdbTarget, postgresTarget } from '../support/targets.js';

const incremental = (more = '') => `{{ config(materialized='incremental'${more}) }} select 1 as x`;
const pruned = async (p: TestProject, ...flags: string[]) =>
  jsonLines((await p.ok('prune', '--yes', '--json', ...flags)).stdout).map(({ name, status }) => `${name} ${status}`);
const rename = (p: TestProject, name: string) =>
  p.write({ 'slsb.yml': p.read('slsb.yml').replace(/^(name: .*\n)?/, name && `name: ${name}\n`) });

describe.each([duckdbTarget, postgresTarget])('on $name', (target) => {
  async function built(files: Files) {
    const project = new TestProject({ 'models/other.sql': 'select 1 as x', ...files }, { target });
    await project.build();
    return project;
  }

  it.each(['drop table m; create table m as select 7 as x', 'update m set x = 7'])(
    'prune keeps a table after %s',
    async (sql) => {
      const p = await built({ 'models/m.sql': 'select 1 as x', 'models/gone.sql': 'select 1 as x' });
      p.remove('models/m.sql');
      p.remove('models/gone.sql');
      await p.ok('query', sql);
      expect((await pruned(p)).sort()).toEqual(['gone dropped', 'm kept']);
      expect(await p.rows('select x from m')).toEqual([[7]]);
    },
  );

  it('prune keeps protected rows, and those of a disabled incremental model', async () => {
    const p = await built({
      'models/guarded.sql': incremental(', full_refresh=false'),
      'models/off.sql': incremental(", enabled=var('on', true)"),
      'models/plain.sql': incremental(),
    });
    p.remove('models/guarded.sql');
    p.remove('models/plain.sql');
    expect((await pruned(p, '--vars', '{"on": false}')).sort()).toEqual(['guarded kept', 'off kept', 'plain dropped']);
  });

  it('prune keeps rows whose protection came after their last build', async () => {
    const p = await built({ 'models/m.sql': incremental() });
    p.write({ 'models/m.sql': incremental(', full_refresh=false') });
    expect(await p.build()).toEqual([]);
    p.remove('models/m.sql');
    expect(await pruned(p)).toEqual(['m kept']);
  });

  it('a change of kind erases protected rows only when told to', async () => {
    const p = await built({ 'models/m.sql': incremental(', full_refresh=false') });
    for (const config of ["materialized='view'", "materialized='table', full_refresh=false"]) {
      p.write({ 'models/m.sql': `{{ config(${config}) }} select 2 as x` });
      expect(await p.fails(1, '--full-refresh', '--adopt')).toContain('full_refresh=false protects');
    }
    expect(await p.rows('select x from m')).toEqual([[1]]);
    p.write({ 'models/m.sql': '{{ config(full_refresh=true) }} select 2 as x' });
    expect(await p.build()).toEqual(['m']);
  });

  it("another project neither takes nor prunes a project's tables, until --adopt", async () => {
    const p = await built({ 'models/ledger.sql': 'select 1 as x' });
    rename(p, 'second');
    p.remove('models/ledger.sql');
    expect(await p.fails(1)).toContain('belongs to the project "shop"');
    expect(await p.build('--adopt')).toEqual(['other']);
    expect(await p.build()).toEqual([]);
    expect(await pruned(p)).toEqual([]);
    rename(p, '');
    expect(await p.fails(1)).toContain('belongs to the project "second"');
    rename(p, 'shop');
    expect(await pruned(p)).toEqual(['ledger dropped']);
  });
});

it('on PostgreSQL, a table that a loader put in the place of a model is replaced only with --adopt', async () => {
  const p = new TestProject({ 'models/m.sql': 'select 1 as x' }, { target: postgresTarget });
  await p.build();
  await p.ok('query', 'drop table m; create table m as select 7 as x');
  expect(await p.fails(1)).toContain('made by someone else');
  expect(await p.rows('select x from m')).toEqual([[7]]);
  expect(await p.build('--adopt')).toEqual(['m']);
  expect(await p.build('--force')).toEqual(['m']);
});
