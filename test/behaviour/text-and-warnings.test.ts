import { describe, expect, it } from 'vitest';
import { shop, TestProject } from '../support/project.js';
import { having, testTargets } from '../support/targets.js';

describe.each(testTargets)('on $name', (target) => {
  it.each(having('postgres-sql', target))('a pattern in a hook keeps its meaning', async () => {
    const hook = "delete from %table where product like '%table%' or product like '%from'";
    const p = new TestProject(
      {
        'seeds/s.csv': 'product\noak table top\nmirror\ngift from\nsofas\n',
        'models/m.sql': `{{ config(post_hook="${hook}") }} select * from s`,
      },
      { target },
    );
    await p.build();
    expect(await p.rows('select * from m order by 1')).toEqual([['mirror'], ['sofas']]);
  });

  it('warns of a key that could meet two columns, until the condition is written', async () => {
    const metric = 'CREATE METRIC spend AS COLUMNS sum(amount) AS revenue FROM orders JOINS customer_id = id';
    const p = new TestProject(
      { ...shop, 'metrics/m.sql': metric, 'models/m.sql': 'ADD METRIC spend TO orders' },
      { target },
    );
    expect((await p.ok('build', '--quiet')).stderr).toMatch(/warning: .*JOINS spend.customer_id = orders.customer_id/s);
    p.write({ 'models/m.sql': 'ADD METRIC spend TO orders JOINS spend.customer_id = orders.customer_id' });
    expect((await p.ok('build', '--quiet')).text).toBe('');
    expect(await p.rows('select revenue from m order by id')).toEqual([[42], [42], [6]]);
  });
});

it('warns that CREATE TABLE IF NOT EXISTS starts anew, unless the table keeps its rows', async () => {
  const p = new TestProject({
    'models/log.sql': 'create table if not exists log (id bigint);\ninsert into log values (1);',
    'models/kept.sql': "{{ config(materialized='incremental') }} create table if not exists kept as select 1 as id",
    'models/seen.sql': 'create view if not exists seen as select 1 as id',
  });
  const { stderr } = await p.ok('build', '--quiet');
  expect(stderr).toMatch(/^warning: "log" starts anew.*log.sql:1.*incremental/s);
  expect(stderr.match(/warning/g)).toHaveLength(1);
});

it('a quiet build shows warnings about data on stderr, and none about how files are written', async () => {
  const p = new TestProject({
    'seeds/s.csv': 'id,n\n1,5\n2,6\n',
    'seeds/s.yml': 'seeds: [{name: s, columns: [{name: id, tests: [{unique: {config: {severity: warn}}}]}]}]',
    'models/m.sql': '--wiht s\nselect 1 as x',
  });
  expect((await p.ok('build', '--quiet')).text).toBe('');
  expect((await p.ok('build')).text).toContain('is not a directive');
  p.write({ 'seeds/s.csv': 'id,n\n1,5\n1,NA\n' });
  const { stdout, stderr } = await p.ok('build', '--quiet');
  expect(stdout).toBe('');
  expect(stderr).toContain('column "n"');
  expect(stderr).toContain('unique_s_id warns');
});
