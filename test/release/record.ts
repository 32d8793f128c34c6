/** Run by pin.mjs. */
import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { fixture, Project, RELEASES } from './release.js';
import { contentsOf, WAREHOUSES } from './stored/warehouses.js';
import { commandFacts } from './surface/commands.js';
import { configFacts } from './surface/config.js';
import { jsonFacts } from './surface/json.js';
import { libraryFacts } from './surface/library.js';
import { pythonFacts } from './surface/python.js';

const [release] = RELEASES;

function save(name: string, content: string | Buffer) {
  fs.mkdirSync(path.dirname(fixture(release, name)), { recursive: true });
  fs.writeFileSync(fixture(release, name), content);
}

if (fs.existsSync(fixture(release))) throw new Error(`${release} is pinned already, in ${fixture(release)}`);

it.each(WAREHOUSES)('records the warehouse $name', async ({ name, story, database }) => {
  const project = new Project(story.files);
  await database.create(project);
  await story.tell(project);
  const { file, content } = await database.dump(project);
  save(`${name}/${file}`, content);
  save(`${name}/contents.json`, `${JSON.stringify(await contentsOf(project), null, 1)}\n`);
  for (const source of Object.keys(story.files)) save(`${story.folder}/${source}`, project.read(source));
});

it.each([
  ['commands', commandFacts],
  ['config', configFacts],
  ['json', jsonFacts],
  ['library', libraryFacts],
  ['python', pythonFacts],
])('records the surface: %s', async (part, observe) => {
  const facts = [...new Set(await observe())].sort();
  expect(facts).not.toEqual([]);
  save(`surface/${part}.txt`, `${facts.join('\n')}\n`);
});
