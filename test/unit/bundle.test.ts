import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { BIN, shop, TestProject } from '../support/project.js';

const SPY = `const vm = require('node:vm');
vm.Script = class extends vm.Script {
  constructor(...given) {
    super(...given);
    console.log('refused: ' + this.cachedDataRejected);
  }
};`;

/** Builds with the real program, and gives what V8 said of the chunks' bytecode. */
async function verdicts(...nodeFlags: string[]) {
  const p = new TestProject({ ...shop, 'spy.cjs': SPY, 'models/a.sql': 'select count(*) as n from orders' });
  const args = [...nodeFlags, '--require', p.path('spy.cjs'), BIN, 'build', '--quiet'];
  const printed = execFileSync(process.execPath, args, { cwd: p.dir, env: p.env, encoding: 'utf8' });
  expect(await p.rows('from a')).toEqual([[3]]);
  return [...new Set(printed.trim().split('\n'))];
}

it('runs from bytecode', async () => {
  expect(await verdicts()).toEqual(['refused: false']);
});

it('runs from source where V8 refuses the bytecode', async () => {
  expect(await verdicts('--no-use-osr')).toEqual(['refused: true']);
});

it('has every name that one chunk takes from another or from a package', () => {
  // The launcher's own loader, told to load each chunk in place of the first, and to refuse a missing name.
  const folder = path.join(path.dirname(BIN), 'cli');
  const chunks = fs.readdirSync(folder).filter((name) => name.endsWith('.js') && name !== 'main.js');
  const wanted = chunks.flatMap((name) =>
    [...fs.readFileSync(path.join(folder, name), 'utf8').matchAll(/const \{([^}]*)\}=await __load\(("[^"]*")\);/g)].map(
      ([, names, from]) => [JSON.parse(from), names.split(',').map((binding) => binding.split(':')[0].trim())],
    ),
  );
  const check = `(async () => {
    for (const name of ${JSON.stringify(chunks)}) await load('./' + name);
    const missing = [];
    for (const [from, names] of ${JSON.stringify(wanted)}) {
      const loaded = await load(from);
      missing.push(...names.filter((name) => loaded[name] === undefined).map((name) => from + ' ' + name));
    }
    console.log(JSON.stringify(missing));
  })();`;
  const input = fs
    .readFileSync(BIN, 'utf8')
    .replace(/^#!.*/, '')
    .replace('load("./main.js");', () => check);
  const printed = execFileSync(process.execPath, ['--input-type=commonjs'], {
    cwd: path.dirname(BIN),
    input,
    encoding: 'utf8',
  });
  expect(wanted.length).toBeGreaterThan(100);
  expect(JSON.parse(printed)).toEqual([]);
});
