import os from 'node:os';
import path from 'node:path';
import picomatch from 'picomatch';

const WILDCARD = /[*?[]/;
const MATCHING = { dot: true, nobrace: true, noextglob: true };
const LISTING = { absolute: true, dot: true, braceExpansion: false, extglob: false, suppressErrors: true };

/** The absolute path that SQL means by a name, which starts at `root` if it is relative. Nothing for a URL. */
export function localPath(written: string, root: string): string | undefined {
  const name = written.replace(/^file:\/\/(?:localhost)?(?=\/)/, '');
  return name.includes('://') ? undefined : path.resolve(root, name.replace(/^~(?=\/)/, os.homedir()));
}

/** A path or a pattern by which SQL names local files to read. */
export class FilePattern {
  private constructor(
    /** The deepest path that holds all that match. */
    readonly base: string,
    /** The segments below it, of which the first has a wildcard. */
    readonly rest: readonly string[],
  ) {}

  /** Nothing for a URL. */
  static of(written: string, root: string): FilePattern | undefined {
    const segments = written.split('/');
    const firstWild = segments.findIndex((segment) => WILDCARD.test(segment));
    const fixed = firstWild === -1 ? written : segments.slice(0, firstWild).join('/') + (firstWild > 0 ? '/' : '');
    const base = localPath(fixed, root);
    return base === undefined ? undefined : new FilePattern(base, firstWild === -1 ? [] : segments.slice(firstWild));
  }

  /** Every file below a folder. */
  static below(folder: string): FilePattern {
    return new FilePattern(folder, ['**']);
  }

  matches(file: string): boolean {
    return this.matchesBy(this.rest, file);
  }

  /** Whether it could match a file somewhere below this folder. */
  reaches(folder: string): boolean {
    if (namesBelow(folder, this.base) !== undefined) return true;
    return this.rest.some((_, at) => this.matchesBy(this.rest.slice(0, at), folder));
  }

  /** Gives a function that lists the files that match, sorted. A plain path is listed whether it exists or not. */
  async lister(): Promise<() => string[]> {
    if (this.rest.length === 0) return () => [this.base];
    const { default: glob } = await import('fast-glob');
    return () =>
      glob
        .sync(this.rest.join('/'), { cwd: this.base, ...LISTING })
        .map(path.normalize)
        .sort();
  }

  private matchesBy(segments: readonly string[], file: string): boolean {
    if (segments.length === 0) return file === this.base;
    const names = namesBelow(this.base, file);
    return Boolean(names) && picomatch.isMatch(names ?? '', segments.join('/'), MATCHING);
  }
}

/** The way from a folder down to a file, with `/`. Nothing if the file is not in it. */
function namesBelow(folder: string, file: string): string | undefined {
  const names = path.relative(folder, file).split(path.sep);
  return names[0] === '..' || path.isAbsolute(names.join(path.sep)) ? undefined : names.join('/');
}
