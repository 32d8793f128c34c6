import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';

const root = path.resolve(import.meta.dirname, '../..');
const source = path.join(root, 'src');
const files = fs.readdirSync(source, { recursive: true, encoding: 'utf8' }).filter((name) => /\.tsx?$/.test(name));
const textOf = (file: string) => fs.readFileSync(path.join(source, file), 'utf8');
const page = fs.readFileSync(path.join(root, 'docs/source.md'), 'utf8');

/** Imports of types and lazy ones count too. */
const imports = new Map(
  files.map((file) => [
    file,
    [...textOf(file).matchAll(/(?:from |import\(|import )'(\.[^']*)\.js'/g)].map(([, specifier]) => {
      const stem = path.join(path.dirname(file), specifier);
      return files.includes(`${stem}.ts`) ? `${stem}.ts` : `${stem}.tsx`;
    }),
  ]),
);

// The order is that of the first table on the page. Folders of one row may import from those before them.
const table = page.split('| --- | --- |\n')[1].split('\n\n')[0];
const layers = [...table.matchAll(/^\| (`.*?) \|/gm)].flatMap(([, names]) => names.replaceAll('`', '').split(', '));
const folderOf = (file: string) => (file === 'index.ts' ? 'api' : file.split(path.sep)[0]);
const rank = (file: string) => layers.indexOf(folderOf(file));

const matching = (pattern: RegExp, ...allowed: string[]) =>
  files.filter(
    (file) => !allowed.some((start) => file.startsWith(path.normalize(start))) && pattern.test(textOf(file)),
  );

it('lists exactly the folders of src', () => {
  expect(layers.toSorted()).toEqual([...new Set(files.map(folderOf))].sort());
});

it('imports only from folders higher in the table', () => {
  const downwards = [...imports].flatMap(([file, imported]) =>
    imported.filter((other) => rank(other) > rank(file)).map((other) => `${file} imports ${other}`),
  );
  expect(downwards).toEqual([]);
});

it('has no files that import each other in a circle', () => {
  const done = new Set<string>();
  const circles: string[] = [];
  const visit = (file: string, trail: string[]) => {
    if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file].join(' → '));
    else if (!done.has(file)) {
      for (const other of imports.get(file)) visit(other, [...trail, file]);
      done.add(file);
    }
  };
  for (const file of files) visit(file, []);
  expect(circles).toEqual([]);
});

it('has no folder of many more than 20 files', () => {
  const folders = files.map((file) => path.dirname(file));
  expect([...new Set(folders)].filter((one) => folders.filter((other) => other === one).length > 22)).toEqual([]);
});

it('asks which database it is only in src/targets', () => {
  expect(matching(/[!=]== '(duckdb|postgres|spark)'/, 'targets/')).toEqual([]);
});

it('asks whether a package is written for dbt only in src/dbt', () => {
  expect(matching(/isDbt|DBT_RULES|name [!=]== '(dbt|slsb)'/, 'dbt/')).toEqual([]);
});

it('compares no materialization with a name', () => {
  expect(matching(/materializ(ed|ation\??\.name) [!=]== '/)).toEqual([]);
});

it('names on that page only files and folders that exist', () => {
  const named = [...page.matchAll(/`([\w-]+\/[\w./-]*)`/g)].map(([, name]) => name);
  const exists = (name: string) => [source, root].some((folder) => fs.existsSync(path.join(folder, name)));
  expect(named.length).toBeGreaterThan(50);
  expect(named.filter((name) => !exists(name))).toEqual([]);
});
