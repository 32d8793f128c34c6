// Pins a release: node test/release/pin.mjs <dist/slsb.cjs in a built checkout of it>
// Writes fixtures/<its version>/, and then holds the release itself to the tests of what it stored.
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { startVitest } from 'vitest/node';

const [given] = process.argv.slice(2);
if (!given) {
  console.error('usage: node test/release/pin.mjs <path to dist/slsb.cjs>');
  process.exit(2);
}
const bin = path.resolve(given);
const version = execFileSync(process.execPath, [bin, '--version'], { encoding: 'utf8' }).trim();

for (const file of ['record.ts', 'stored.test.ts']) {
  const vitest = await startVitest('test', [], {
    config: false,
    root: path.resolve(import.meta.dirname, '../..'),
    watch: false,
    include: [`test/release/${file}`],
    globalSetup: ['test/support/postgres-setup.ts'],
    env: { RELEASE_BIN: bin, RELEASE_VERSION: version },
    testTimeout: 300_000,
  });
  await vitest.close();
  if (process.exitCode) break;
}
