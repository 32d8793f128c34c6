import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

/** A path in slsb's own `templates` folder, which lies at another depth in the source than in the bundle. */
export function shippedTemplate(...parts: string[]): string {
  const here = path.dirname(fileURLToPath(import.meta.url));
  return path.join(findUpwards(here, ['package.json']) ?? here, 'templates', ...parts);
}

/** The nearest folder at or above `start` that holds a file with one of these names. */
export function findUpwards(start: string, names: readonly string[]): string | undefined {
  for (let folder = path.resolve(start); ; folder = path.dirname(folder)) {
    if (holdsAny(folder, names)) return folder;
    if (folder === path.dirname(folder)) return undefined;
  }
}

export function holdsAny(folder: string, names: readonly string[]): boolean {
  return names.some((name) => fs.existsSync(path.join(folder, name)));
}
