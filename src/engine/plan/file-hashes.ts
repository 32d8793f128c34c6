import { createHash } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { digest } from '../digest.js';

const STREAMED_FROM_BYTES = 4 * 1024 * 1024;

type Hashes = Map<string, Promise<string | undefined>>;

/** Hashes of the contents of the files that nodes read. Each is read once. */
export class FileHashes {
  private readonly byPattern: Hashes = new Map();
  private readonly byPath: Hashes = new Map();

  constructor(private readonly root: string) {}

  /** For a path or a pattern, as SQL names it. Nothing for a URL, or if there is no such file to read. */
  ofPattern(pattern: string): Promise<string | undefined> {
    return once(this.byPattern, pattern, async () => {
      const files = await this.expand(pattern);
      const hashes: (string | undefined)[] = [];
      for (const file of files) hashes.push(await this.ofFile(file));
      if (files.length === 0 || hashes.includes(undefined)) return undefined;
      return digest([files.map((file) => path.relative(this.root, file)), hashes]);
    });
  }

  ofFile(absolutePath: string): Promise<string | undefined> {
    return once(this.byPath, absolutePath, () => hashFile(absolutePath).catch(() => undefined));
  }

  private async expand(pattern: string): Promise<string[]> {
    if (pattern.includes('://')) return [];
    const absolute = path.resolve(this.root, pattern.replace(/^~(?=\/)/, os.homedir()));
    if (!/[*?[]/.test(pattern)) return [absolute];
    const { default: glob } = await import('fast-glob');
    const options = {
      cwd: this.root,
      absolute: true,
      dot: true,
      braceExpansion: false,
      extglob: false,
      suppressErrors: true,
    };
    return (await glob(pattern.replace(/^~(?=\/)/, os.homedir()), options)).sort();
  }
}

function once(hashes: Hashes, key: string, compute: () => Promise<string | undefined>): Promise<string | undefined> {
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
