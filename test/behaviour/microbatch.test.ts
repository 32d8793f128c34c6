import { describe, expect, it } from 'vitest';
import { batchesOf, parseTime } from '../../src/compile/index.js';
import { dbtProject } from '../dbt/project.js';
import { TestProject } from '../support/project.js';
import { having, testTargets } from '../support/targets.js';

const YEAR = new Date().getUTCFullYear();
const config = (more = '') =>
  `{{ config(materialized='incremental', incremental_strategy='microbatch', event_time='on_day',
    begin='${YEAR - 3}-06-01', batch_size='year'${more}) }}`;
/** One row for each amount: the first is from four years ago, and the fifth from this year. */
const events = (...amounts: number[]) => ({
  'seeds/events.csv': `id,on_day,amount\n${amounts.map((amount, at) => `${at},${YEAR - 4 + at}-01-01,${amount}\n`).join('')}`,
  'seeds/events.yml': 'seeds: [{name: events, config: {event_time: on_day}}]',
});
const period = (from: number, to: number) => [
  ...['--event-time-start', `${YEAR + from}-03-01`],
  ...['--event-time-end', `${YEAR + to}-01-01 00:00:00`],
];

describe.each(testTargets.flatMap((target) => having('transactions', target)))('microbatch on $name', (target) => {
  it('builds each period from its own rows, then only the latest, or those that are asked for', async () => {
    const p = new TestProject(
      {
        ...events(1, 2, 3, 4, 5),
        'models/m.sql': `${config()} select events.on_day, sum(amount) over () as total from events`,
        'tests/small.sql': 'select * from m where total > 100',
      },
      { target },
    );
    const totals = async () => (await p.rows('select total from m order by on_day')).flat().map(Number);
    await p.build();
    expect(await totals()).toEqual([2, 3, 4, 5]);
    p.write(events(10, 20, 30, 40));
    await p.build();
    expect(await totals()).toEqual([2, 3, 40]);
    expect(await p.build(...period(-3, -2))).toEqual(['m']);
    expect(await totals()).toEqual([20, 3, 40]);
    p.write(events(10, 21, 31, 400));
    await p.fails(1, ...period(-3, 0));
    expect(await totals()).toEqual([20, 3, 40]);
  });

  it('filters ref() but not its render(), shows model.batch, and merges by a unique_key', async () => {
    const p = dbtProject(
      {
        ...events(1, 2, 3, 4, 5),
        'models/passed.sql':
          "{{ config(materialized='ephemeral', event_time='on_day') }} select * from {{ ref('events') }}",
        'models/m.sql': `${config(", unique_key='id', lookback=0, post_hook='update {{ this }} set runs = runs + 1'")}
          select e.id, passed.on_day, '{{ model.batch.id }} {{ model.batch.event_time_end.year }}' as batch,
            '{{ config.get('__dbt_internal_microbatch_event_time_start') }}' as since, 0 as runs,
            (select count(*) from {{ ref('events').render() }}) as whole, (select count(*) from {{ ref('events') }}) as part
          from {{ ref('events') }} e, (select * from {{ ref('passed') }}) as passed`,
      },
      '',
      target,
    );
    await p.build();
    await p.ok('run');
    expect(await p.rows('select id, batch, since, runs, whole, part from m where id > 2 order by id')).toEqual([
      [3, `${YEAR - 1} ${YEAR}`, `${YEAR - 1}-01-01 00:00:00+00:00`, 2, 5, 1],
      [4, `${YEAR} ${YEAR + 1}`, `${YEAR}-01-01 00:00:00+00:00`, 1, 5, 1],
    ]);
  });
});

it('names what is wrong with the config or the flags of a microbatch model', async () => {
  const p = new TestProject({ ...events(1), 'models/m.sql': `${config().replace("'year'", "'week'")} from events` });
  expect(await p.fails(2)).toMatch(/needs batch_size to be hour, day, month or year[\s\S]*m\.sql:2/);
  expect(await p.fails(2, '--event-time-start', '2025-01-01')).toContain('must be given together');
  expect(await p.fails(2, '--event-time-start', '2025-02-30', '--event-time-end', '2026-01-01')).toContain('be a date');
  expect(await p.fails(2, ...period(0, 0))).toContain('must lie before');
});

it.each([
  ['hour', '2024-03-01 00:30', ['20240229T23', '20240301T00']],
  ['day', '2024-03-01', ['20240228', '20240229']],
  ['month', '2024-01-31 12:00', ['202312', '202401']],
] as const)('looks back one %s from %s', (size, now, ids) => {
  const batching = { eventTime: 't', begin: new Date(0), size, lookback: 1 };
  expect(batchesOf(batching, parseTime(now), true).map(({ id }) => id)).toEqual(ids);
});
