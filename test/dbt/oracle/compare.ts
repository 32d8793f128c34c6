// Builds fixtures/library with dbt and with slsb, and compares every relation. Needs Python 3.10 or later, and PyPI once.
// Does the same for what the templates of fixtures/records see.
// With RECORD=1 it also saves what dbt gave, which library.test.ts and records.test.ts compare against without Python.
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import type { TestProject } from '../../support/project.js';
import { EXTENDED, extendedProject, extendedRecording } from '../extended.js';
import { LIBRARY_TARGETS, Library, recordingPath } from '../library.js';
import { RECORDS_RECORDING, RecordsProject, recordingOf } from '../records.js';

/** DuckDB is held to the release that slsb has, so that each reads the other's file. */
const PINS = ['dbt-core==1.10.23', 'dbt-duckdb==1.12.0', 'dbt-postgres==1.11.0', 'duckdb==1.5.6'];
const CACHE = path.join(process.env.XDG_CACHE_HOME ?? path.join(os.homedir(), '.cache'), 'slsb');
const VENV = path.join(CACHE, 'dbt-oracle');
const INSTALLED = path.join(VENV, `installed-${createHash('sha1').update(PINS.join()).digest('hex')}`);
/** Names a dbt that is installed already. */
const OWN_DBT = process.env.SLSB_TEST_DBT;
const SECOND_DAY = ['--vars', '{day: 2}'];

const run = promisify(execFile);

beforeAll(async () => {
  if (OWN_DBT || fs.existsSync(INSTALLED)) return;
  await run('python3', ['-m', 'venv', VENV]);
  await run(path.join(VENV, 'bin', 'pip'), ['install', '--quiet', '--prefer-binary', ...PINS]);
  fs.writeFileSync(INSTALLED, '');
});

function runDbt({ dir, env }: TestProject, args: string[]) {
  const quiet = { DO_NOT_TRACK: '1', DBT_SEND_ANONYMOUS_USAGE_STATS: 'false', DBT_USE_COLORS: 'false' };
  const options = { cwd: dir, env: { ...env, ...quiet }, maxBuffer: 2 ** 26 };
  return run(OWN_DBT ?? path.join(VENV, 'bin', 'dbt'), args, options);
}

async function dbt(project: TestProject, ...args: string[]): Promise<void> {
  await runDbt(project, args).catch((failure) => {
    throw new Error(`dbt ${args.join(' ')} failed:\n${failure.stdout}${failure.stderr}`);
  });
}

test.each(LIBRARY_TARGETS)('slsb builds what dbt builds, and carries on from it, on %s', async (target) => {
  const [theirs, ours] = [await Library.create(target), await Library.create(target)];
  await Promise.all([dbt(theirs, 'build'), ours.build()]);
  expect.soft(await ours.contents()).toEqual(await theirs.contents());

  const adopted = await Library.create(target, theirs);
  await Promise.all([dbt(theirs, 'build', ...SECOND_DAY), ours.build(...SECOND_DAY), adopted.build(...SECOND_DAY)]);
  const expected = await theirs.contents();
  const recording = `${JSON.stringify(expected, null, 1)}\n`;
  if (process.env.RECORD) fs.writeFileSync(recordingPath(target), recording);
  expect(await ours.contents()).toEqual(expected);
  expect(await adopted.contents()).toEqual(expected);
  expect(fs.readFileSync(recordingPath(target), 'utf8')).toBe(recording);
});

test.each(EXTENDED)('slsb builds what dbt builds with the %s of a project, on %s', async (name, target) => {
  const [theirs, ours] = [await extendedProject(name, target), await extendedProject(name, target)];
  await dbt(theirs, 'build');
  await dbt(theirs, 'build', ...SECOND_DAY);
  const expected = await theirs.contents();
  const recording = `${JSON.stringify(expected, null, 1)}\n`;
  if (process.env.RECORD) fs.writeFileSync(extendedRecording(name, target), recording);
  await ours.build();
  await ours.build(...SECOND_DAY);
  expect(await ours.contents()).toEqual(expected);
  expect(fs.readFileSync(extendedRecording(name, target), 'utf8')).toBe(recording);
});

test('dbt accepts the lock file that slsb writes', async () => {
  const library = await Library.create('duckdb');
  const lock = library.read('package-lock.yml');
  await dbt(library, 'deps');
  expect(library.read('package-lock.yml')).toBe(lock);
});

test('templates see the graph, model, results, flags and settings that dbt shows them', async () => {
  const [theirs, ours] = [new RecordsProject(), new RecordsProject()];
  // A model and a test of that project fail on purpose.
  const { stdout } = await runDbt(theirs, ['build']).catch((failure: { stdout: string }) => failure);
  const expected = theirs.dumpsIn(stdout);
  if (process.env.RECORD) fs.writeFileSync(RECORDS_RECORDING, recordingOf(expected));
  expect(await ours.dumps()).toEqual(expected);
  expect(JSON.parse(fs.readFileSync(RECORDS_RECORDING, 'utf8'))).toEqual(expected);
});
