import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { coversFile, type Manifest } from '../../compile/index.js';
import { FilePattern, localPath } from '../../project/index.js';
import type { Session } from '../../targets/index.js';
import { digest } from '../digest.js';

const STREAMED_FROM_BYTES = 4 * 1024 * 1024;

type Hash = string | undefined;
type HeldFiles = ReadonlyMap<string, string | undefined>;

/** Hashes of the contents of the files that nodes read. Each is read once, or once for each time that a node writes it. */
export class FileHashes {
  private readonly byPattern = new Map<string, Promise<() => Hash>>();
  private readonly byPath = new Map<string, Promise<Hash>>();
  /** By a file's identity, size and time of change. */
  private readonly byVersion = new Map<string, Hash>();
  private readonly root: string;
  private session: Session | undefined;

  constructor(private readonly manifest: Manifest) {
    this.root = manifest.environment.project.root;
  }

  /** From here on a file that waits for its node to be published counts as written. */
  async follow(session: () => Promise<Session>, hasHooks: boolean): Promise<void> {
    if (hasHooks || this.manifest.writtenFiles.length > 0) this.session ??= await session();
  }

  /**
   * For a path or a pattern, as SQL names it: a function that gives its hash, or nothing for a URL or if there is no
   * such file to read. The hash changes during a build only if a node writes there.
   */
  ofPattern(written: string): Promise<() => Hash> {
    return once(this.byPattern, written, async () => {
      const pattern = FilePattern.of(written, this.root);
      if (!pattern) return () => undefined;
      const list = await pattern.lister();
      if (this.manifest.writtenFiles.some((file) => coversFile(pattern, file))) return () => this.now(pattern, list());
      const files = list();
      const hashes: Hash[] = [];
      for (const file of files) hashes.push(await this.ofFile(file));
      const hash = this.combined(files, hashes);
      return () => hash;
    });
  }

  ofFile(absolutePath: string): Promise<Hash> {
    return once(this.byPath, absolutePath, () => hashFile(absolutePath).catch(() => undefined));
  }

  /** A file that this node writes, if it is not there. `exported` adds those that only its hooks' rehearsal shows. */
  missingOutput(id: string, exported: readonly string[]): string | undefined {
    // A server writes to its own disk.
    if (!this.session?.heldFiles) return undefined;
    const own = this.manifest.writtenFiles.filter(({ writer }) => writer === id).map(({ written }) => written);
    const isHeld = (output: string) => [...this.held.keys()].some((file) => `${file}${path.sep}`.startsWith(output));
    return [...own, ...exported].find((written) => {
      const file = localPath(written, this.root);
      return file !== undefined && !fs.existsSync(file) && !isHeld(file + path.sep);
    });
  }

  private get held(): HeldFiles {
    return this.session?.heldFiles?.() ?? new Map();
  }

  private now(pattern: FilePattern, published: readonly string[]): Hash {
    const { held } = this;
    const files = [...new Set([...published, ...[...held.keys()].filter((file) => pattern.matches(file))])]
      .filter((file) => !held.has(file) || held.get(file) !== undefined)
      .sort();
    return this.combined(
      files,
      files.map((file) => this.ofVersion(held.get(file) ?? file)),
    );
  }

  private ofVersion(file: string): Hash {
    try {
      const stats = fs.statSync(file, { bigint: true });
      const version = [stats.dev, stats.ino, stats.size, stats.ctimeNs].join(' ');
      if (!this.byVersion.has(version)) this.byVersion.set(version, stats.isFile() ? hashAtOnce(file) : undefined);
      return this.byVersion.get(version);
    } catch {
      return undefined;
    }
  }

  private combined(files: readonly string[], hashes: readonly Hash[]): Hash {
    if (files.length === 0 || hashes.includes(undefined)) return undefined;
    return digest([files.map((file) => path.relative(this.root, file)), hashes]);
  }
}

function once<T>(hashes: Map<string, Promise<T>>, key: string, compute: () => Promise<T>): Promise<T> {
  const hash = hashes.get(key) ?? compute();
  hashes.set(key, hash);
  return hash;
}

async function hashFile(file: string): Promise<string | undefined> {
  const stats = fs.statSync(file);
  if (!stats.isFile()) return undefined;
  const hash = createHash('sha256');
  if (stats.size < STREAMED_FROM_BYTES) hash.update(fs.readFileSync(file));
  else for await (const chunk of fs.createReadStream(file, { highWaterMark: STREAMED_FROM_BYTES })) hash.update(chunk);
  return digest(hash.digest('hex'));
}

function hashAtOnce(file: string): string {
  const hash = createHash('sha256');
  const chunk = Buffer.allocUnsafe(STREAMED_FROM_BYTES);
  const descriptor = fs.openSync(file, 'r');
  try {
    for (let size = fs.readSync(descriptor, chunk); size > 0; size = fs.readSync(descriptor, chunk)) {
      hash.update(chunk.subarray(0, size));
    }
  } finally {
    fs.closeSync(descriptor);
  }
  return digest(hash.digest('hex'));
}
