import { defineConfig } from 'vitest/config';

/** Spark needs a second or so for each model, so the rest of the shared suite runs only with `--mode full`. */
const SHARED = '{example,incremental,language,testing}';
/** It leaves the cluster with one worker. */
const LAST = 'test/distributed/workers.test.ts';

export default defineConfig(({ mode }) => {
  const shared = `test/behaviour/${mode === 'full' ? '*' : SHARED}.test.ts`;
  const common = {
    maxWorkers: 2,
    testTimeout: 900_000,
    hookTimeout: 900_000,
  };
  return {
    test: {
      globalSetup: ['test/support/bundle-setup.ts', 'test/distributed/setup.ts'],
      projects: [
        { test: { ...common, name: 'spark', include: [shared, 'test/distributed/*.test.ts'], exclude: [LAST] } },
        { test: { ...common, name: 'workers', include: [LAST], sequence: { groupOrder: 1 } } },
      ],
    },
  };
});
