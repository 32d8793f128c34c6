import { defineConfig } from 'vitest/config';

/** Suites that need more than Node, or the network. Each has a script of its own in package.json. */
const HEAVY = {
  package: ['test/package/**/*.test.ts'],
  python: ['test/**/*.python.test.ts'],
  pgbouncer: ['test/**/*.pgbouncer.test.ts'],
  browser: ['test/**/*.browser.test.ts'],
};

export default defineConfig(({ mode }) => {
  const heavy = Object.entries(HEAVY).find(([name]) => name === mode)?.[1];
  return {
    test: {
      include: heavy ?? ['test/**/*.test.ts'],
      exclude: heavy ? [] : [...Object.values(HEAVY).flat(), 'test/distributed/**'],
      globalSetup: ['test/support/bundle-setup.ts', 'test/support/postgres-setup.ts'],
      maxWorkers: 2,
      testTimeout: 120_000,
      hookTimeout: 120_000,
    },
  };
});
