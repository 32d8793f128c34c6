import fs from 'node:fs';
import path from 'node:path';
import { type ProjectFiles, YamlValue } from '../../project/index.js';
import { PACKAGE_LISTS } from './root.js';

/** The entries under `packages` in a folder's packages.yml or dependencies.yml. They may hold templates. */
export function listedPackages(files: ProjectFiles, folder: string): YamlValue[] {
  const present = PACKAGE_LISTS.map((name) => path.join(folder, name)).filter((file) => fs.existsSync(file));
  return present.flatMap((file) => YamlValue.parse(files.read(file), '1.1').get('packages').items());
}
