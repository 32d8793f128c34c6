import fs from 'node:fs';
import path from 'node:path';
import { fail, messageOf, SlsbError } from '../../diagnostics/index.js';
import { isWithin, ProjectFiles } from '../../project/index.js';
import { readPackage } from '../project/assemble.js';
import { listedPackages } from '../project/package-list.js';
import { type Gathered, Gatherer, type Gathering } from './gather.js';
import { Lock } from './lock.js';
import { readRequirement } from './requirements.js';

export interface InstallOptions extends Pick<Gathering, 'root' | 'env' | 'render' | 'signal'> {
  /** Chooses versions anew, whatever package-lock.yml says. */
  readonly upgrade?: boolean;
}

export interface InstalledPackage {
  readonly name: string;
  /** Its hub name, URL or path, as written. */
  readonly source: string;
  /** A hub package's version, or a git package's commit. */
  readonly version?: string;
}

/** Installs what packages.yml lists. Nothing that is installed changes until every download has succeeded. */
export async function installPackages(options: InstallOptions): Promise<InstalledPackage[]> {
  const { root, render, upgrade } = options;
  const files = new ProjectFiles(root);
  const project = await readPackage(root, files, { render, seedExtensions: [] });
  const listed = await Promise.all(listedPackages(files, root).map((entry) => readRequirement(entry, render)));
  const lock = new Lock(files, listed);
  if (listed.length + lock.entries.length === 0) return [];
  const folder = path.resolve(root, project.packagesFolder);
  if (isWithin(folder, root)) fail('packages-install-path cannot be the project or a folder above it');

  let staging: string | undefined;
  try {
    fs.mkdirSync(folder, { recursive: true });
    staging = fs.mkdtempSync(path.join(folder, '.installing-'));
    const packages = await new Gatherer({ ...options, staging, lock: upgrade ? undefined : lock }).gather(listed);
    checkNames(packages, project.name, fs.realpathSync(folder));
    const dropped = lock.entries
      .map(({ name }) => String(name))
      .filter((name) => /^\w+$/.test(name) && !packages.some((one) => one.name === name));
    for (const name of dropped) fs.rmSync(path.join(folder, name), { recursive: true, force: true });
    for (const one of packages) place(one, path.join(fs.realpathSync(folder), one.name));
    lock.write(packages.map(({ pin }) => pin));
    return packages.map(({ name, pin }) => ({
      name,
      source: String(pin.package ?? pin.git ?? pin.local ?? pin.tarball),
      version: pin.version || pin.revision ? String(pin.version ?? pin.revision) : undefined,
    }));
  } catch (thrown) {
    if (thrown instanceof SlsbError || !(thrown instanceof Error && 'syscall' in thrown)) throw thrown;
    return fail(`cannot install into ${files.displayPath(folder)}: ${messageOf(thrown)}`, {}, 'failed');
  } finally {
    if (staging) fs.rmSync(staging, { recursive: true, force: true });
  }
}

function checkNames(packages: readonly Gathered[], projectName: string, folder: string): void {
  const taken = new Set([projectName, 'dbt']);
  for (const { name, span, isLocal, folder: source } of packages) {
    if (taken.has(name))
      fail(`two projects or packages are named "${name}"`, { span, hint: 'require it from one place only' });
    taken.add(name);
    if (isLocal && isWithin(folder, source)) {
      fail('a local package cannot lie in the folder that packages are installed to', {
        span,
        hint: 'move it out of there',
      });
    }
  }
}

/** A local package is linked, so that a change to it needs no new install. */
function place({ folder, isLocal }: Gathered, destination: string): void {
  fs.rmSync(destination, { recursive: true, force: true });
  if (isLocal) fs.symlinkSync(path.relative(path.dirname(destination), folder), destination, 'junction');
  else fs.renameSync(folder, destination);
}
