import fs from 'node:fs';
import path from 'node:path';
import { describe, expect, it } from 'vitest';
import { testFeatures } from '../package/features.js';
import { BIN } from '../support/project.js';

const read = (name: string) => fs.readFileSync(path.resolve(path.dirname(BIN), name), 'utf8');

describe('the bundled command', () => testFeatures(() => BIN));

/** The code that Node reads before it runs the first line of an entry point. */
function loadedWith(entry: string) {
  const files = new Set([entry]);
  for (const file of files) {
    for (const [, chunk = ''] of read(file).matchAll(/\b(?:from|import)\s*"(\.[^"]+\.js)"/g))
      files.add(path.join(path.dirname(file), chunk));
  }
  return [...files].map(read).join('');
}

it('loads little for --help, and no heavy package with the library', () => {
  expect(loadedWith('main.js').length).toBeLessThan(150_000);
  expect(loadedWith('index.js').length).toBeLessThan(1_500_000);
});

it('passes on the licences of code, fonts and the page, also of what a package has bundled itself', () => {
  const notices = read('LICENSES.txt')
    .split(/^-{10} /m)
    .slice(1);
  const names = notices.map((notice) => notice.split(' ')[0]);
  for (const name of ['commander', 'vega', '@aws-sdk/nested-clients', 'dejavu-fonts-ttf', 'preact', 'minipass'])
    expect(names).toContain(name);
  expect(notices.filter((notice) => !/permission|permitted/i.test(notice))).toEqual([]);
});

it('locks packages without naming a registry', () => {
  expect(read('../package-lock.json')).not.toContain('"resolved"');
});
