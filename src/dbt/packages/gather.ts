import fs from 'node:fs';
import path from 'node:path';
import { fail, type Span } from '../../diagnostics/index.js';
import { isWithin, ProjectFiles, type RenderSetting, YamlValue } from '../../project/index.js';
import { readPackage } from '../project/assemble.js';
import { listedPackages } from '../project/package-list.js';
import { isProjectRoot } from '../project/root.js';
import { unpack } from './archive.js';
import { download } from './download.js';
import { checkOut } from './git.js';
import { Hub, type HubRequirement, type Release, USUAL_HUB } from './hub.js';
import type { Lock, LockEntry } from './lock.js';
import { type Requirement, readRequirement } from './requirements.js';

const MOST_PACKAGES = 200;
const MOST_ROUNDS = 50;

export interface Gathering {
  readonly root: string;
  /** An empty folder for downloads. */
  readonly staging: string;
  /** Missing when its pins are to be ignored. */
  readonly lock: Lock | undefined;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly render: RenderSetting;
  readonly signal?: AbortSignal;
}

/** A package whose files are at hand. */
export interface Gathered {
  readonly name: string;
  readonly folder: string;
  /** Whether `folder` is the user's own, to link to rather than move. */
  readonly isLocal: boolean;
  readonly pin: LockEntry;
  readonly span: Span;
  readonly needs: readonly Wanted[];
}

/** A requirement, and the package that has it unless the project does. */
type Wanted = Requirement & { readonly owner?: Pick<Gathered, 'folder' | 'isLocal'> };

/** Finds and downloads the listed packages and those that they need. */
export class Gatherer {
  private readonly hub: Hub;
  private readonly fetched = new Map<string, Gathered>();
  private downloads = 0;

  constructor(private readonly gathering: Gathering) {
    this.hub = new Hub(gathering.env.DBT_PACKAGE_HUB_URL || USUAL_HUB, gathering.signal);
  }

  /** A version chosen early may not suit a requirement found later, so the walk repeats until the choices hold. */
  async gather(listed: readonly Requirement[]): Promise<Gathered[]> {
    let releases = new Map<string, Release>();
    for (let round = 0; round < MOST_ROUNDS; round++) {
      const { others, fromHub } = await this.walk(listed, releases);
      const chosen = new Map<string, Release>();
      for (const [address, [first, ...rest]] of fromHub) {
        if (first) chosen.set(address, await this.hub.choose(first, rest, this.gathering.lock?.pinOf(first)));
      }
      if ([...chosen].every(([address, release]) => releases.get(address) === release)) {
        for (const [address, [first]] of fromHub) {
          const release = chosen.get(address);
          if (!first || !release) continue;
          const folder = await this.archive(release.downloads.tarball, first.span);
          others.push(await this.describe(folder, first, { package: address, version: release.version }));
        }
        return others;
      }
      releases = chosen;
    }
    return fail("the packages' requirements settle on no set of versions", { hint: 'give exact versions' });
  }

  private async walk(listed: readonly Requirement[], releases: ReadonlyMap<string, Release>) {
    const others = new Set<Gathered>();
    const fromHub = new Map<string, HubRequirement[]>();
    const pending: Wanted[] = [...listed];
    for (const wanted of pending) {
      const { address, span } = wanted;
      if (others.size + fromHub.size > MOST_PACKAGES)
        fail(`a project can have ${MOST_PACKAGES} packages at most`, { span });
      if (wanted.kind === 'package') {
        const needs = fromHub.has(address) ? [] : (releases.get(address)?.packages ?? []);
        fromHub.set(address, [...(fromHub.get(address) ?? []), wanted]);
        const owner = { folder: this.gathering.staging, isLocal: false };
        for (const need of needs)
          pending.push({ ...(await readRequirement(YamlValue.of(need, span), asWritten)), owner });
      } else {
        const found = await this.fetchOnce(wanted);
        if (!others.has(found)) pending.push(...found.needs);
        others.add(found);
      }
    }
    return { others: [...others], fromHub };
  }

  /** The first requirement of a repository decides its revision, and the project's own come first. */
  private async fetchOnce(wanted: Exclude<Wanted, { kind: 'package' }>): Promise<Gathered> {
    const address = wanted.kind === 'local' ? this.localFolder(wanted) : wanted.address.replace(/\.git$/, '');
    const key = [wanted.kind, address, wanted.kind === 'git' ? wanted.subdirectory : ''].join('\0');
    const found = this.fetched.get(key) ?? (await this.fetch(wanted));
    this.fetched.set(key, found);
    return found;
  }

  private async fetch(wanted: Exclude<Wanted, { kind: 'package' }>): Promise<Gathered> {
    const { root, lock, env, signal } = this.gathering;
    const { address, span, written } = wanted;
    if (wanted.kind === 'local') return this.describe(this.localFolder(wanted), wanted, { local: written.local });
    if (wanted.kind === 'tarball')
      return this.describe(await this.archive(address, span), wanted, { tarball: written.tarball });
    const clone = this.newFolder();
    const { subdirectory } = wanted;
    const folder = path.resolve(clone, subdirectory);
    if (!isWithin(clone, folder)) fail('a subdirectory must lie inside its repository', { span });
    const wantedRevision = lock?.pinOf(wanted) ?? wanted.revision;
    const revision = await checkOut({
      url: address,
      revision: wantedRevision,
      folder: clone,
      base: root,
      span,
      env,
      signal,
    });
    return this.describe(folder, wanted, { git: written.git, revision, ...(subdirectory && { subdirectory }) });
  }

  private localFolder({ address, span, owner }: Wanted): string {
    if (owner && !owner.isLocal) fail('a downloaded package cannot need a local one', { span });
    const candidates = [owner?.folder ?? [], this.gathering.root].flat().map((base) => path.resolve(base, address));
    const folder = candidates.find((candidate) => fs.existsSync(candidate));
    return folder ? fs.realpathSync(folder) : fail(`the folder ${address} does not exist`, { span });
  }

  private async archive(url: string, span: Span): Promise<string> {
    const bytes = await download(url, span, this.gathering.signal);
    return unpack(
      bytes ?? fail("this package's archive is not on the server", { span }, 'failed'),
      this.newFolder(),
      span,
    );
  }

  private newFolder(): string {
    return path.join(this.gathering.staging, String(this.downloads++));
  }

  private async describe(folder: string, { kind, span }: Requirement, pin: LockEntry): Promise<Gathered> {
    const { root, render } = this.gathering;
    if (!isProjectRoot(folder)) fail('this package has no dbt_project.yml or slsb.yml', { span });
    const files = new ProjectFiles(root);
    const { name } = await readPackage(folder, files, { render, seedExtensions: [] });
    // The name becomes a folder's.
    if (!/^[\p{L}_][\p{L}\p{N}_]*$/u.test(name))
      fail(`"${name}" cannot be a package's name`, { span, hint: 'use letters, digits and _' });
    const owner = { folder, isLocal: kind === 'local' };
    const needs: Wanted[] = [];
    for (const entry of kind === 'package' ? [] : listedPackages(files, folder))
      needs.push({ ...(await readRequirement(entry, render)), owner });
    return { ...owner, name, pin: { name, ...pin }, span, needs };
  }
}

async function asWritten({ value }: YamlValue): Promise<unknown> {
  return value;
}
