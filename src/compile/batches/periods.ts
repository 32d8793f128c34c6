/** The periods of time that a microbatch model is built in. All are in UTC. */

import { fail } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';

const SIZES = ['hour', 'day', 'month', 'year'] as const;
type Size = (typeof SIZES)[number];
/** How much of an ISO time names a period of each size. */
const NAME_LENGTHS: Readonly<Record<Size, number>> = { hour: 13, day: 10, month: 7, year: 4 };
const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d)(:\d\d)?(:\d\d(?:\.\d+)?)?)?(?:Z|\+00:00)?$/;

/** From `start` up to, but without, `end`. */
export interface Period {
  readonly start: Date;
  readonly end: Date;
}

export interface Batch extends Period {
  /** Such as `20250301` for a day. */
  readonly id: string;
}

export interface Batching {
  /** SQL for the time of one of the model's rows. */
  readonly eventTime: string;
  readonly begin: Date;
  readonly size: Size;
  /** How many batches before the latest a build makes again. */
  readonly lookback: number;
}

export function isMicrobatch({ materialization, config }: Pick<BuildNode, 'materialization' | 'config'>): boolean {
  return materialization.hasIncrement === true && config.incremental_strategy === 'microbatch';
}

/** Nothing for text that is no date, or no date with a time in UTC. */
export function parseTime(text: string): Date | undefined {
  const [, day, hour = '00', minute = ':00', second = ':00'] = TIME.exec(text.trim()) ?? [];
  const time = new Date(`${day}T${hour}${minute}${second}Z`);
  return day && !Number.isNaN(time.getTime()) && time.toISOString().startsWith(day) ? time : undefined;
}

/** Fails if the config of a microbatch model lacks something. */
export function batchingOf({ values, spanOf }: Pick<BuildNode['config'], 'values' | 'spanOf'>): Batching {
  const refuse = (key: string, wanted: string): never =>
    fail(`the strategy microbatch needs ${key} to be ${wanted}`, {
      span: spanOf(key) ?? spanOf('incremental_strategy'),
    });
  const { event_time: eventTime, begin, batch_size: size, lookback = 1 } = values;
  return {
    eventTime: typeof eventTime === 'string' && eventTime ? eventTime : refuse('event_time', 'the name of a column'),
    // As in dbt, its clock is read as UTC whatever zone it names.
    begin: parseTime(String(begin).replace(/[-+]\d\d:\d\d$/, '')) ?? refuse('begin', "a date such as '2025-01-31'"),
    size: SIZES.find((known) => known === size) ?? refuse('batch_size', 'hour, day, month or year'),
    lookback:
      Number.isSafeInteger(lookback) && Number(lookback) >= 0 ? Number(lookback) : refuse('lookback', '0 or more'),
  };
}

/** The batches that cover what was asked for, else the latest of a table that `continues`, else all. Never none. */
export function batchesOf(batching: Batching, now: Date, continues: boolean, asked?: Period): Batch[] {
  const { size, begin, lookback } = batching;
  const last = asked?.end ?? now;
  const end = shifted(last, size, shifted(last, size, 0) < last ? 1 : 0);
  const batches = [batchAt(asked?.start ?? (continues ? shifted(end, size, -1 - lookback) : begin), size)];
  for (let batch = batches[0]; batch && batch.end < end; batch = batches.at(-1)) batches.push(batchAt(batch.end, size));
  return batches;
}

export function batchAt(time: Date, size: Size): Batch {
  const start = shifted(time, size, 0);
  const id = start.toISOString().slice(0, NAME_LENGTHS[size]).replaceAll('-', '');
  return { id, start, end: shifted(start, size, 1) };
}

/** A condition that holds for the rows of a period. */
export function within(eventTime: string, { start, end }: Period): string {
  const literal = (time: Date) => `'${time.toISOString().slice(0, 19).replace('T', ' ')}+00:00'`;
  return `${eventTime} >= ${literal(start)} and ${eventTime} < ${literal(end)}`;
}

/** The start of the period that lies `count` periods after that of `time`. */
function shifted(time: Date, size: Size, count: number): Date {
  const level = 3 - SIZES.indexOf(size);
  const fields = [time.getUTCFullYear(), time.getUTCMonth(), time.getUTCDate(), time.getUTCHours()];
  const [year = 0, month = 0, day = 1, hour = 0] = fields
    .slice(0, level + 1)
    .map((field, at) => (at === level ? field + count : field));
  const start = new Date(0);
  start.setUTCFullYear(year, month, day);
  start.setUTCHours(hour);
  return start;
}
