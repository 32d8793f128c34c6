import fs from 'node:fs';
import path from 'node:path';
import { type Project, ProjectFiles, YamlValue } from '../../project/index.js';
import { DBT_PROJECT_FILE } from '../project/root.js';
import type { Fields } from './identity.js';

export interface ProjectFile {
  /** The package's folder. */
  readonly root: string;
  /** Empty for a package that is written for slsb. */
  readonly text: string;
  readonly values: Fields;
}

const known = new WeakMap<Project, Map<string, ProjectFile>>();

/** The dbt_project.yml of the project or of a package, as it is written. */
export function projectFile(project: Project, packageName = project.name): ProjectFile {
  const byName = known.get(project) ?? new Map<string, ProjectFile>();
  known.set(project, byName);
  let found = byName.get(packageName);
  if (!found) {
    const root = path.resolve(project.root, project.packages.get(packageName)?.path ?? '');
    const where = path.join(root, DBT_PROJECT_FILE);
    const file = fs.existsSync(where) ? new ProjectFiles(project.root).read(where) : undefined;
    found = { root, text: file?.text ?? '', values: file ? YamlValue.parse(file, '1.1').mapping() : {} };
    byName.set(packageName, found);
  }
  return found;
}
