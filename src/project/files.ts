import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import path from 'node:path';
import { fail, messageOf, type SourceFile } from '../diagnostics/index.js';

const MAX_SOURCE_BYTES = 32 * 1024 * 1024;
/** Hidden files, and what editors and spreadsheets leave beside an open one. */
export const IGNORED_NAME = /^(\.|~\$|#)/;

/** Files already read, by absolute path. Whoever keeps one between loads deletes the entries that changed. */
export type SourceCache = Map<string, SourceFile>;

/** Finds and reads a project's files. */
export class ProjectFiles {
  constructor(
    readonly root: string,
    private readonly cache: SourceCache = new Map(),
  ) {}

  private readonly listings = new Map<string, readonly string[]>();

  /** Absolute paths of the files below `folder` with one of these lower-case extensions, sorted. Follows links. */
  list(folder: string, extensions: readonly string[]): string[] {
    const start = path.resolve(this.root, folder);
    const all = this.listings.get(start) ?? this.walk(start);
    this.listings.set(start, all);
    return all.filter((file) => extensions.includes(file.slice(file.lastIndexOf('.')).toLowerCase()));
  }

  private walk(start: string): string[] {
    const found: string[] = [];
    const visited = new Set<string>();
    const pending = fs.statSync(start, { throwIfNoEntry: false })?.isDirectory() ? [start] : [];
    for (const directory of pending) {
      const real = this.attempt(directory, () => fs.realpathSync.native(directory));
      if (visited.has(real)) continue;
      visited.add(real);
      for (const entry of this.attempt(directory, () => fs.readdirSync(directory, { withFileTypes: true }))) {
        if (IGNORED_NAME.test(entry.name)) continue;
        const file = `${directory}${path.sep}${entry.name}`;
        const kind = entry.isSymbolicLink() ? this.attempt(file, () => fs.statSync(file)) : entry;
        if (kind.isDirectory()) pending.push(file);
        else if (kind.isFile()) found.push(file);
      }
    }
    return found.sort();
  }

  read(absolutePath: string): SourceFile {
    let file = this.cache.get(absolutePath);
    if (!file) {
      const shown = this.displayPath(absolutePath);
      const bytes = this.attempt(absolutePath, () => {
        if (fs.statSync(absolutePath).size > MAX_SOURCE_BYTES) throw new Error('it is over the limit of 32 MiB');
        return fs.readFileSync(absolutePath);
      });
      file = { path: shown, text: decodeSource(bytes, shown) };
      this.cache.set(absolutePath, file);
    }
    return file;
  }

  displayPath(absolutePath: string): string {
    const inside = absolutePath.startsWith(this.root + path.sep);
    const relative = inside ? absolutePath.slice(this.root.length + 1) : path.relative(this.root, absolutePath);
    return path.sep === '/' ? relative : relative.replaceAll(path.sep, '/');
  }

  private attempt<T>(absolutePath: string, action: () => T): T {
    try {
      return action();
    } catch (thrown) {
      const location = { path: this.displayPath(absolutePath) };
      return fail(`cannot read ${location.path}: ${messageOf(thrown).split(',')[0]}`, { location });
    }
  }
}

/** UTF-8, or UTF-16 with a BOM, to text with `\n` line ends. Any other encoding would be a guess, so it is refused. */
export function decodeSource(bytes: Buffer, shownPath: string): string {
  const mark = bytes.length >= 2 ? bytes.readUInt16BE(0) : 0;
  const encoding = mark === 0xfffe ? 'utf-16le' : mark === 0xfeff ? 'utf-16be' : undefined;
  const text = encoding ? new TextDecoder(encoding).decode(bytes) : bytes.toString('utf8').replace(/^\ufeff/, '');
  const bad = encoding || isUtf8(bytes) ? text.indexOf('\0') : text.indexOf('\ufffd');
  if (bad !== -1) {
    const location = { path: shownPath, line: text.slice(0, bad).split('\n').length };
    fail('this file is not UTF-8 text', { location, hint: 'save it with the encoding UTF-8' });
  }
  return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
}

/** Whether an absolute path is this folder, or lies below it. */
export function isWithin(folder: string, file: string): boolean {
  return file === folder || file.startsWith(folder.endsWith(path.sep) ? folder : folder + path.sep);
}
