/** A program written against a release keeps working in every later one. Only pin.mjs writes the fixtures. */
import { expect, it } from 'vitest';
import { commandFacts } from './surface/commands.js';
import { configFacts } from './surface/config.js';
import { lostFacts } from './surface/facts.js';
import { jsonFacts } from './surface/json.js';
import { libraryFacts } from './surface/library.js';

it('keeps every command, alias and flag', async () => {
  expect(lostFacts('commands', await commandFacts())).toEqual([]);
});

it('keeps every config key', async () => {
  expect(lostFacts('config', await configFacts())).toEqual([]);
});

it('keeps every key of its JSON output', async () => {
  expect(lostFacts('json', await jsonFacts())).toEqual([]);
});

it('keeps every export of the package', async () => {
  expect(lostFacts('library', await libraryFacts())).toEqual([]);
});
