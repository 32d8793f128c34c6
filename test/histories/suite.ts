/**
 * Runs random histories as tests. SLSB_TEST_SEED is the first seed and SLSB_TEST_RUNS the count on each database.
 * SLSB_TEST_SHRINK=1 cuts a failing history down before it is printed.
 */
import { describe, expect, it } from 'vitest';
import { duckdbTarget, postgresTarget } from '../support/targets.js';
import { Place } from './place.js';

export interface Fault {
  kind: 'stored value changed' | 'failed row visible' | 'differs from a clean build' | 'needless work' | 'build broke';
  detail: string;
}

interface AnyHistory {
  project: { sources: object; models: object };
  steps: object[];
}

interface Suite<History> {
  /** Completes "history 7 …". */
  claim: string;
  runs: number;
  generate(seed: number, isPostgres: boolean): History;
  play(history: History, place: Place): Promise<Fault[]>;
}

export function testHistories<History extends AnyHistory>({ claim, runs, generate, play }: Suite<History>): void {
  const { SLSB_TEST_SEED = 1, SLSB_TEST_RUNS = runs, SLSB_TEST_SHRINK } = process.env;
  const seeds = Array.from({ length: Number(SLSB_TEST_RUNS) }, (_, at) => Number(SLSB_TEST_SEED) + at);
  describe.each([duckdbTarget, postgresTarget])('on $name', (target) => {
    const faultsOf = (history: History) => Place.with(target, (place) => play(history, place));
    it.each(seeds)(
      `history %i ${claim}`,
      async (seed) => {
        let history = generate(seed, target === postgresTarget);
        let faults = await faultsOf(history);
        // Leaves out each step without which the first fault's kind still shows.
        for (const step of faults.length > 0 && SLSB_TEST_SHRINK ? history.steps.toReversed() : []) {
          const shorter = { ...history, steps: history.steps.filter((other) => other !== step) };
          const found = await faultsOf(shorter);
          if (found.some(({ kind }) => kind === faults[0].kind)) [history, faults] = [shorter, found];
        }
        expect(faults.length, report(seed, history, faults)).toBe(0);
      },
      600_000,
    );
  });
}

function report(seed: number, { project, steps }: AnyHistory, faults: Fault[]): string {
  const { sources, models, ...rest } = project;
  const parts = Object.entries({ ...sources, ...models, ...rest });
  let builds = 0;
  return [
    `seed ${seed}`,
    ...faults.map(({ kind, detail }) => `FAULT ${kind}: ${detail}`),
    ...parts.map(([name, part]) => `  ${name}: ${JSON.stringify(part)}`),
    ...steps.map((step) => `${'build' in step ? `build ${++builds}:` : ' '} ${JSON.stringify(step)}`),
    'then whole builds follow, with every flaw repaired',
  ].join('\n');
}
