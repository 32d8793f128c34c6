import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratchFolder } from '../support/targets.js';
import { testFeatures } from './features.js';

const repository = path.resolve(import.meta.dirname, '../..');
const run = (cwd: string, command: string, ...args: string[]) =>
  execFileSync(command, args, { cwd, encoding: 'utf8', stdio: 'pipe' });

function installed(source: (folder: string) => string) {
  const folder = scratchFolder();
  fs.writeFileSync(path.join(folder, 'package.json'), '{"private": true}');
  run(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source(folder));
  const slsb = (...args: string[]) => run(folder, path.join(folder, 'node_modules/.bin/slsb'), ...args);
  slsb('init', 'p');
  slsb('build', '--project-dir', 'p');
  expect(slsb('query', '--project-dir', 'p', '--format', 'csv', 'select sum(orders) as n from customer_stats')).toBe(
    'n\n3\n',
  );
  return folder;
}

const TYPED_USE = `import { build, load, plotting, SlsbError } from 'slsb';

const result = await build(await load({ projectDir: '.' }), { select: ['a'] });
export const ok: boolean = result.ok;
export const isOurs = (thrown: unknown) => thrown instanceof SlsbError && thrown.kind === 'locked';
// @ts-expect-error
await load({ projectDir: 1 });

declare const spec: ReturnType<Awaited<ReturnType<typeof plotting>>['plotSpec']>;
export const schema: string | undefined = spec.$schema;
// @ts-expect-error: a type of an inlined package is still that type, and not any
export const wrong: number = spec.$schema;
`;

describe('an install from a packed archive', () => {
  let folder: string;
  beforeAll(() => {
    folder = installed((to) =>
      path.join(to, run(repository, 'npm', 'pack', '--silent', '--pack-destination', to).trim().split('\n').at(-1)),
    );
  }, 300_000);

  it('has none of the devDependencies', () => {
    const { devDependencies } = JSON.parse(fs.readFileSync(path.join(repository, 'package.json'), 'utf8'));
    const found = Object.keys(devDependencies).filter((name) => fs.existsSync(path.join(folder, 'node_modules', name)));
    expect(found).toEqual([]);
  });

  it('is the library of docs/library.md', () => {
    const [, example] = /```js\n(.*?)```/s.exec(fs.readFileSync(path.join(repository, 'docs/library.md'), 'utf8'));
    fs.writeFileSync(path.join(folder, 'p/build.mjs'), example);
    expect(run(path.join(folder, 'p'), process.execPath, 'build.mjs')).toMatch(/customer_stats built\n\[ \[ 2 \] \]/);
  });

  it.each(['nodenext', 'preserve'])("has types that need only Node's, with --module %s", (module) => {
    fs.writeFileSync(path.join(folder, 'use.mts'), TYPED_USE);
    const tsc = path.join(repository, 'node_modules/typescript/bin/tsc');
    // Only these, since a type root also lends its other packages to imports.
    const typeRoots = scratchFolder();
    fs.symlinkSync(path.join(repository, 'node_modules/@types/node'), path.join(typeRoots, 'node'), 'junction');
    const flags = ['--noEmit', '--strict', '--module', module, '--types', 'node', '--typeRoots', typeRoots];
    const { stdout, status } = spawnSync(process.execPath, [tsc, ...flags, 'use.mts'], {
      cwd: folder,
      encoding: 'utf8',
    });
    expect([stdout, status]).toEqual(['', 0]);
  });

  testFeatures(() => path.join(folder, 'node_modules/slsb/dist/slsb.cjs'));
});

it('works from a git URL', () => {
  installed(() => `git+${pathToFileURL(repository)}`);
}, 300_000);
