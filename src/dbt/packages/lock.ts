import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { stringify } from 'yaml';
import { type ProjectFiles, YamlValue } from '../../project/index.js';
import { fromJs, jsonText } from '../../render/template/index.js';
import type { Requirement } from './requirements.js';

const LOCK_FILE = 'package-lock.yml';
/** The keys that dbt hashes even where they are not written. */
const UNWRITTEN = {
  package: { install_prerelease: false },
  git: { revision: null, subdirectory: null, 'warn-unpinned': null },
  local: {},
  tarball: {},
};

export type LockEntry = Readonly<Record<string, unknown>>;

/** package-lock.yml, in dbt's format. */
export class Lock {
  readonly entries: readonly LockEntry[];
  /** Whether it was written for today's packages.yml. */
  private readonly isCurrent: boolean;
  private readonly hash: string;
  private readonly file: string;

  constructor(files: ProjectFiles, listed: readonly Requirement[]) {
    this.file = path.join(files.root, LOCK_FILE);
    const yaml = YamlValue.parse(fs.existsSync(this.file) ? files.read(this.file) : { path: LOCK_FILE, text: '' });
    const lines = listed.map(({ kind, rendered, written }) =>
      jsonText(fromJs({ ...UNWRITTEN[kind], ...rendered, unrendered: written }), { sortKeys: true }),
    );
    this.hash = createHash('sha1').update(lines.sort().join('\n')).digest('hex');
    this.isCurrent = yaml.get('sha1_hash').string() === this.hash;
    this.entries = yaml
      .get('packages')
      .items()
      .map((entry) => entry.mapping());
  }

  /** The locked version of a hub package, or commit of a git one. A commit says nothing of its branch, so it lapses. */
  pinOf({ kind, written, address }: Requirement): string | undefined {
    const isSame = (entry: LockEntry) =>
      kind === 'package'
        ? entry.package === address
        : this.isCurrent &&
          entry.git === written.git &&
          (entry.subdirectory ?? null) === (written.subdirectory ?? null);
    const entry = this.entries.find(isSame);
    return entry && String(entry.version ?? entry.revision ?? 'HEAD');
  }

  write(packages: readonly LockEntry[]): void {
    const pins = (entries: readonly LockEntry[]) => new Set(entries.map(({ name, ...pin }) => pin));
    if (this.isCurrent && isDeepStrictEqual(pins(packages), pins(this.entries))) return;
    fs.writeFileSync(this.file, stringify({ packages, sha1_hash: this.hash }, { version: '1.1', lineWidth: 0 }));
  }
}
