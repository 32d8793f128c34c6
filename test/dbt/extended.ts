import fs from 'node:fs';
import path from 'node:path';
import { Library, type LibraryTarget } from './library.js';

const FIXTURES = path.join(import.meta.dirname, 'fixtures');

/** Each project in fixtures that has its own materializations or overrides, on each target. */
export const EXTENDED = (['materializations', 'overrides'] as const).flatMap((name) =>
  (['duckdb', 'postgres'] as const).map((target) => [name, target] as const),
);

/** Where the comparison with dbt keeps what dbt built. */
export function extendedRecording(name: string, target: LibraryTarget): string {
  return path.join(FIXTURES, `${name}-${target}.json`);
}

/** A copy of one of those projects, with the library's profile and a warehouse of its own. */
export async function extendedProject(name: string, target: LibraryTarget): Promise<Library> {
  const project = await Library.create(target);
  for (const entry of fs.readdirSync(project.dir)) if (entry !== 'profiles.yml') project.remove(entry);
  fs.cpSync(path.join(FIXTURES, name), project.dir, { recursive: true });
  return project;
}
