import { findUpwards, holdsAny, SETTINGS_FILE } from '../../project/index.js';

export const DBT_PROJECT_FILE = 'dbt_project.yml';
export const PACKAGES_FOLDER = 'dbt_packages';
export const PACKAGE_LISTS = ['packages.yml', 'dependencies.yml'];
const PROJECT_FILES = [SETTINGS_FILE, DBT_PROJECT_FILE];

/** The nearest folder at or above `start` that holds a project. */
export function findProjectRoot(start: string): string | undefined {
  return findUpwards(start, PROJECT_FILES);
}

export function isProjectRoot(folder: string): boolean {
  return holdsAny(folder, PROJECT_FILES);
}

/** Whether the folder holds a dbt project, or a slsb project with packages. */
export function needsAssembly(root: string): boolean {
  return (
    holdsAny(root, [DBT_PROJECT_FILE]) || (isProjectRoot(root) && holdsAny(root, [PACKAGES_FOLDER, ...PACKAGE_LISTS]))
  );
}
