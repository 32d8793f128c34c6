import { expect, it } from 'vitest';
import { TestProject } from '../support/project.js';
import { duckdbTarget, postgresTarget } from '../support/targets.js';

it.each([
  { target: duckdbTarget, before: "interval '1 month'", after: "interval '30 days'" },
  { target: postgresTarget, before: "interval '1 month'", after: "interval '30 days'" },
  { target: duckdbTarget, before: "'ann' collate nocase", after: "'Ann' collate nocase" },
])(
  'a snapshot on $target.name tells $after from $before, which compare as equal',
  async ({ target, before, after }) => {
    const snapshot = (value: string) => ({
      'snapshots/h.sql': `{% snapshot h %}{{ config(unique_key='id', strategy='check', check_cols='all') }} select 1 as id, ${value} as v {% endsnapshot %}`,
    });
    const p = new TestProject(snapshot(before), { target });
    await p.build();
    p.write(snapshot(after));
    await p.build();
    await p.build('--force');
    expect(await p.rows('select count(*) from h')).toEqual([[2]]);
  },
);
