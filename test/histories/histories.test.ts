/**
 * Random histories, each judged by an oracle. SLSB_TEST_SEED is the first seed and SLSB_TEST_RUNS the count on each
 * database. SLSB_TEST_BIN names another checkout's dist/slsb.cjs to judge. SLSB_TEST_SHRINK=1 cuts a failing history
 * down before it is printed.
 */
import { describe, expect, it } from 'vitest';
import { duckdbTarget, postgresTarget, type TestTarget } from '../support/targets.js';
import { play } from './driver.js';
import { generateHistory, type History } from './generator.js';
import type { Fault } from './oracle.js';

const { SLSB_TEST_SEED = 1, SLSB_TEST_RUNS = 8, SLSB_TEST_BIN: bin, SLSB_TEST_SHRINK } = process.env;
const seeds = Array.from({ length: Number(SLSB_TEST_RUNS) }, (_, at) => Number(SLSB_TEST_SEED) + at);

/** Leaves out each step without which the first fault's kind still shows. */
async function shrunk(history: History, faults: Fault[], target: TestTarget): Promise<[History, Fault[]]> {
  let best: [History, Fault[]] = [history, faults];
  for (const step of history.steps.toReversed()) {
    const shorter = { ...history, steps: best[0].steps.filter((other) => other !== step) };
    const found = await play(shorter, target, bin);
    if (found.some(({ kind }) => kind === faults[0].kind)) best = [shorter, found];
  }
  return best;
}

function report(seed: number, { project, steps }: History, faults: Fault[]): string {
  const { sources, models, ...rest } = project;
  const parts = Object.entries({ ...sources, ...models, ...rest });
  let builds = 0;
  return [
    `seed ${seed}`,
    ...faults.map(({ kind, detail }) => `FAULT ${kind}: ${detail}`),
    ...parts.map(([name, part]) => `  ${name}: ${JSON.stringify(part)}`),
    ...steps.map((step) =>
      'build' in step ? `build ${++builds}: ${step.build.join(' ')}` : `  ${JSON.stringify(step)}`,
    ),
    'then every flaw is repaired, and whole builds follow',
  ].join('\n');
}

describe.each([duckdbTarget, postgresTarget])('on $name', (target) => {
  it.each(seeds)(
    'history %i loses no value, shows no failed row, and ends as a clean build would',
    async (seed) => {
      let history = generateHistory(seed);
      let faults = await play(history, target, bin);
      if (faults.length > 0 && SLSB_TEST_SHRINK) [history, faults] = await shrunk(history, faults, target);
      expect(faults.length, report(seed, history, faults)).toBe(0);
    },
    600_000,
  );
});
