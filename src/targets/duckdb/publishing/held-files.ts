import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { FilePattern } from '../../../project/index.js';

/**
 * The files that one draft has written, kept in a private folder until it is published. Each has its whole absolute
 * path below that folder, since DuckDB takes formats from endings and partitions from folders' names.
 */
export class HeldFiles {
  /** By the file's real place: where its new contents are, or undefined if it is to be removed. */
  readonly changes = new Map<string, string | undefined>();
  private readonly newFolders = new Set<string>();
  private folder: string | undefined;
  private count = 0;

  /** It is in `open` for as long as it holds anything. */
  constructor(
    private readonly root: string,
    private readonly open: Set<HeldFiles>,
  ) {}

  get isEmpty(): boolean {
    return this.folder === undefined;
  }

  /**
   * Lets `work` write to a stand-in for the file or folder `place`, and notes what it changed. An empty file stands for
   * each one that is there now, so that DuckDB's own rules for OVERWRITE and APPEND apply.
   */
  async write<T>(place: string, work: (standIn: string) => Promise<T>): Promise<T> {
    const before = this.current(filesAt(place), (file) => file === place || FilePattern.below(place).matches(file));
    const prefix = this.newPrefix();
    const standIn = below(prefix, place);
    fs.mkdirSync(
      fs.statSync(place, { throwIfNoEntry: false })?.isDirectory() ? standIn : path.dirname(standIn),
      RECURSIVE,
    );
    for (const file of before.keys()) {
      fs.writeFileSync(withFolder(below(prefix, file)), '');
      fs.utimesSync(below(prefix, file), 0, 0);
    }
    const result = await work(standIn);
    for (const file of before.keys()) if (!fs.existsSync(below(prefix, file))) this.changes.set(file, undefined);
    for (const file of filesAt(standIn)) {
      if (fs.statSync(file).mtimeMs !== 0) this.changes.set(path.join(place, path.relative(standIn, file)), file);
    }
    if (fs.statSync(standIn, { throwIfNoEntry: false })?.isDirectory()) this.newFolders.add(place);
    return result;
  }

  /** The text with real places for stand-ins. `spell` gives a path as the text would have it. */
  withRealPaths(text: string, spell: (file: string) => string = (file) => file): string {
    const [start = '', ...rest] = this.folder === undefined ? [text] : text.split(spell(this.folder + path.sep));
    return start + rest.map((part) => part.replace(/^\d+/, '')).join('');
  }

  /** Whether a file could be put into this folder. */
  hasFolder(folder: string): boolean {
    return fs.existsSync(folder) || this.newFolders.has(folder);
  }

  /** A stand-in for the pattern's base, with all that it matches for this draft. Nothing if the draft changed none. */
  async viewOf(pattern: FilePattern): Promise<string | undefined> {
    const isFolder = pattern.rest.length === 0 && this.newFolders.has(pattern.base);
    const wanted = isFolder ? FilePattern.below(pattern.base) : pattern;
    if (![...this.changes.keys()].some((file) => wanted.matches(file))) return undefined;
    const published = (await wanted.lister())().filter((file) => fs.existsSync(file));
    const prefix = this.newPrefix();
    for (const [file, contents] of this.current(published, (one) => wanted.matches(one))) {
      link(contents, withFolder(below(prefix, file)), fs.symlinkSync);
    }
    return below(prefix, pattern.base);
  }

  /** Puts the files in their places and runs `commit`. If either fails, the old files come back. */
  async publish(commit: () => Promise<void>): Promise<void> {
    const backups = this.newPrefix();
    const undo: (() => void)[] = [];
    try {
      const removalsFirst = [...this.changes].sort(([, a], [, b]) => Number(a !== undefined) - Number(b !== undefined));
      for (const [file, contents] of removalsFirst) {
        const backup = fs.existsSync(file) ? withFolder(below(backups, file)) : undefined;
        if (backup) link(file, backup, fs.copyFileSync);
        if (contents === undefined) fs.rmSync(file, { force: true });
        else replace(contents, withFolder(file));
        undo.push(() => (backup ? replace(backup, file) : fs.rmSync(file, { force: true })));
      }
      for (const folder of this.newFolders) fs.mkdirSync(folder, RECURSIVE);
      await commit();
    } catch (thrown) {
      for (const step of undo.reverse()) step();
      throw thrown;
    }
    this.clear();
  }

  /** Never fails. */
  clear(): void {
    if (this.folder !== undefined) removeFolder(this.folder);
    this.folder = undefined;
    this.changes.clear();
    this.newFolders.clear();
    this.open.delete(this);
  }

  /** The files as this draft has them, each with the place of its contents. */
  private current(published: readonly string[], matches: (file: string) => boolean): Map<string, string> {
    const files = new Map(published.filter((file) => !isHeld(file)).map((file) => [file, file]));
    for (const [file, contents] of this.changes) {
      if (contents === undefined) files.delete(file);
      else if (matches(file)) files.set(file, contents);
    }
    return files;
  }

  private newPrefix(): string {
    this.folder ??= privateFolder(this.root);
    this.open.add(this);
    return path.join(this.folder, String(this.count++));
  }
}

const RECURSIVE = { recursive: true };
const PRIVATE = 'slsb-held-';

function isHeld(file: string): boolean {
  return file.includes(path.sep + PRIVATE);
}

/** In the project if it can be, where a rename is likeliest to reach. Clears away those of processes that died. */
function privateFolder(root: string): string {
  const prefix = `${PRIVATE}${os.hostname()}-`;
  const parent = path.join(root, 'target');
  try {
    fs.mkdirSync(parent, RECURSIVE);
    for (const name of fs.readdirSync(parent).filter((one) => one.startsWith(prefix))) {
      if (hasEnded(Number.parseInt(name.slice(prefix.length), 10))) removeFolder(path.join(parent, name));
    }
    return fs.mkdtempSync(path.join(parent, `${prefix}${process.pid}-`));
  } catch {
    return fs.mkdtempSync(path.join(os.tmpdir(), PRIVATE));
  }
}

function hasEnded(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return false;
  } catch (thrown) {
    return codeOf(thrown) === 'ESRCH';
  }
}

function removeFolder(folder: string): void {
  try {
    fs.rmSync(folder, { recursive: true, force: true });
  } catch {
    // A later build tries again.
  }
}

function below(prefix: string, file: string): string {
  const { root } = path.parse(file);
  return path.join(prefix, root.replace(':', ''), file.slice(root.length));
}

function withFolder(file: string): string {
  fs.mkdirSync(path.dirname(file), RECURSIVE);
  return file;
}

/** The file itself, or all below the folder. */
function filesAt(place: string): string[] {
  const stats = fs.statSync(place, { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats ? [place] : [];
  return fs.readdirSync(place, { withFileTypes: true }).flatMap((entry) => {
    const file = path.join(place, entry.name);
    return entry.isDirectory() ? filesAt(file) : file;
  });
}

/** A hard link costs nothing, but cannot cross file systems. */
function link(file: string, name: string, otherwise: (file: string, name: string) => void): void {
  try {
    fs.linkSync(fs.realpathSync(file), name);
  } catch {
    otherwise(file, name);
  }
}

/** A reader sees the old file or the new one, never a part. */
function replace(contents: string, file: string): void {
  try {
    fs.renameSync(contents, file);
  } catch (thrown) {
    if (codeOf(thrown) !== 'EXDEV') throw thrown;
    const beside = path.join(path.dirname(file), `.${PRIVATE}${process.pid}`);
    try {
      fs.copyFileSync(contents, beside);
      fs.renameSync(beside, file);
    } finally {
      fs.rmSync(beside, { force: true });
    }
  }
}

function codeOf(thrown: unknown): unknown {
  return thrown instanceof Error && 'code' in thrown ? thrown.code : undefined;
}
