import { createHash } from 'node:crypto';
import type { Project, Resource } from '../../project/index.js';

export type Fields = Readonly<Record<string, unknown>>;

export type Identity = Pick<Resource, 'name' | 'package' | 'path' | 'version'> & {
  readonly kind: string;
  readonly folders?: readonly string[];
};

/** What a record says of itself before any template has run. */
export interface IdentityRecord {
  readonly name: string;
  readonly resource_type: string;
  readonly package_name: string;
  /** Below the folder of its kind, such as `models`. */
  readonly path: string;
  /** Below its package's folder. */
  readonly original_file_path: string;
  readonly unique_id: string;
  readonly fqn: readonly string[];
}

export interface Checksum {
  readonly name: 'sha256' | 'path' | 'none';
  readonly checksum: string;
}

export const NO_CHECKSUM: Checksum = { name: 'none', checksum: '' };

export function identityRecord(node: Identity, project: Project): IdentityRecord {
  const { version, path, folders = [node.package] } = node;
  const name = version?.model ?? node.name;
  return {
    name,
    resource_type: node.kind,
    package_name: node.package,
    path: [...folders.slice(1), path.slice(path.lastIndexOf('/') + 1)].join('/'),
    original_file_path: pathInPackage(path, node.package, project),
    unique_id: `${node.kind}.${node.package}.${name}${version ? `.v${version.version}` : ''}`,
    fqn: [...folders, name, ...(version ? [`v${version.version}`] : [])],
  };
}

/** For a path from the project's root. */
export function pathInPackage(path: string, packageName: string, { packages }: Project): string {
  const folder = packages.get(packageName)?.path;
  return folder && path.startsWith(`${folder}/`) ? path.slice(folder.length + 1) : path;
}

export function checksumOf(text: string): Checksum {
  return { name: 'sha256', checksum: createHash('sha256').update(text).digest('hex') };
}

/** The keys of `defaults`, each with the value that `given` has for it, if any. */
export function filled<Defaults extends Fields>(defaults: Defaults, given: Fields): Record<keyof Defaults, unknown> {
  const entries = Object.entries(defaults).map(([key, value]) => [key, given[key] ?? value]);
  return Object.fromEntries(entries);
}

/** Null under each of the keys, which spaces divide. */
export function unset(keys: string): Record<string, null> {
  return Object.fromEntries(keys.split(' ').map((key) => [key, null]));
}

export function fieldsOf(value: unknown): Fields {
  return typeof value === 'object' && value !== null && !Array.isArray(value) ? { ...value } : {};
}

/** A single value counts as a list of one. */
export function itemsOf(value: unknown): unknown[] {
  return [value ?? []].flat();
}
