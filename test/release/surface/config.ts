import { expect, inject } from 'vitest';
import { Project } from '../release.js';
import { type Keys, PLACES, type Place } from './config-keys.js';

const BOGUS = 'zzz_bogus';

/** The keys that each place takes without complaint, where it does complain of a bogus one. */
export async function configFacts(): Promise<string[]> {
  const facts: string[] = [];
  for (const place of PLACES) {
    const { text } = await load(place, { ...place.samples[0], [BOGUS]: 1 });
    expect(text, `${place.name} must notice an unknown key`).toMatch(new RegExp(`unknown .*${BOGUS}`));
    for (const keys of place.samples) {
      const { exit, text } = await load(place, keys);
      expect(text, place.name).not.toMatch(/unknown /);
      expect(exit, `${place.name}: ${text}`).toBe(place.exit ?? 0);
      facts.push(...Object.keys(keys).map((key) => `${place.name}: ${key}`));
    }
  }
  return facts;
}

function load({ files, command = ['compile'] }: Place, keys: Keys) {
  const texts = Object.entries(files(keys)).map(([name, content]) => [
    name,
    typeof content === 'string' ? content : JSON.stringify(content),
  ]);
  const project = new Project(Object.fromEntries(texts));
  project.env.PORT = String(inject('postgres').port);
  return project.run(...command);
}
