/** A node is current only once its work is done, and nothing of that work outlives it. */
import { describe, expect, it } from 'vitest';
import { TestProject } from '../support/project.js';
import { duckdbTarget, postgresTarget } from '../support/targets.js';

const incremental = (query: string) => `{{ config(materialized='incremental', unique_key='id') }} ${query}`;

describe.each([duckdbTarget, postgresTarget])('on $name', (target) => {
  it('an incremental model that works in batches runs until it adds nothing', async () => {
    const filter = '{% if is_incremental() %} where id > (select max(id) from {{ this }}) {% endif %}';
    const files = {
      'seeds/s.csv': 'id\n1\n2\n3\n4\n5\n',
      'models/m.sql': incremental(`select * from s ${filter} order by id limit 2`),
      'models/total.sql': 'select count(*) as n from m',
    };
    const p = new TestProject(files, { target });
    await p.build();
    for (const expected of [['m', 'total'], ['m', 'total'], ['m'], []]) expect(await p.build()).toEqual(expected);
    expect(await p.rows('select n from total')).toEqual([[5]]);
  });

  it("an incremental model's second branch runs once, also after a full refresh", async () => {
    const p = new TestProject(
      { 'models/m.sql': incremental('select {{ 2 if is_incremental() else 1 }} as id') },
      { target },
    );
    for (const flags of [[], ['--full-refresh']]) {
      await p.build(...flags);
      expect(await p.build()).toEqual(['m']);
      expect(await p.build()).toEqual([]);
      expect(await p.rows('select id from m order by id')).toEqual([[1], [2]]);
    }
  });

  it('a hook that failed after the commit runs again', async () => {
    const hook = "{'sql': 'insert into exports select * from {{ this }}', 'transaction': false}";
    const p = new TestProject({ 'models/m.sql': `{{ config(post_hook=${hook}) }} select 1 as x` }, { target });
    await p.fails(1);
    await p.ok('query', 'create table exports (x int)');
    expect(await p.build()).toEqual(['m']);
    expect(await p.build()).toEqual([]);
    expect(await p.rows('select x from exports')).toEqual([[1]]);
  });

  it.each([[[]], [['--atomic']]])("one model's SET does not reach the next: %j", async (flags) => {
    const settings = [
      "timezone = 'Asia/Tokyo'",
      "search_path = 'information_schema'",
      ...(target === duckdbTarget ? ["default_null_order = 'nulls_first'"] : []),
    ];
    const query = `select x, current_setting('TimeZone') as zone, current_schema() as home from (values (1), (null)) t(x) order by x limit 1`;
    const p = new TestProject(
      {
        'models/a.sql': `{{ config(pre_hook=${JSON.stringify(settings.map((one) => `set ${one}`))}) }} ${query}`,
        'models/b.sql': `--with a\n${query}`,
      },
      { target },
    );
    await p.build(...flags);
    expect(await p.rows('select zone from a')).toEqual([['Asia/Tokyo']]);
    expect(await p.rows('select * from b')).toEqual(await p.rows(query));
  });
});
