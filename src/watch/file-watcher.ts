import fs from 'node:fs';
import path from 'node:path';
import { isWithin } from '../project/index.js';
import type { Inputs } from './inputs.js';
import { PatientWatcher } from './patient-watcher.js';

/** At the top of a project, these hold what tools write. */
const OUTPUT_FOLDERS = new Set(['target', 'logs']);
const FOREIGN_NAME = /^(\..+|node_modules|__pycache__|venv|.*\.(duckdb|ddb|db)(\.wal|\.tmp)?)$/;

export interface FileListener {
  onChange(file: string): void;
  onError(problem: unknown): void;
}

/** Tells of each file that was written, made or removed, once for each new state of it. */
export class FileWatcher {
  private readonly watchers = new Map<string, PatientWatcher>();
  private readonly states = new Map<string, string>();

  constructor(
    private readonly root: string,
    private readonly inputs: Inputs,
    private readonly listener: FileListener,
  ) {}

  /** Watches the project and what it reads elsewhere. Once this is done, no later change is missed. */
  async cover(): Promise<void> {
    for (const wanted of [this.root, ...this.inputs.paths()]) {
      if (this.watchers.has(wanted)) continue;
      const isCovered = [...this.watchers.keys()].some((top) => isWithin(top, wanted) && !isForeign(top, wanted));
      if (!isCovered) await this.add(wanted);
    }
  }

  async close(): Promise<void> {
    await Promise.all([...this.watchers.values()].map((watcher) => watcher.close()));
  }

  private async add(wanted: string): Promise<void> {
    // Watching from the folder above survives a path that is replaced, or that is not there yet.
    let top = wanted === this.root ? wanted : path.dirname(wanted);
    while (!fs.existsSync(top)) top = path.dirname(top);
    const ignored = (file: string) => (isWithin(wanted, file) ? isForeign(wanted, file) : !isWithin(file, wanted));
    const watcher = new PatientWatcher({ ignored, ignoreInitial: true, atomic: false, ignorePermissionErrors: true });
    this.watchers.set(wanted, watcher);
    const notice = (file: string) => !ignored(file) && this.notice(file);
    watcher.on('add', notice).on('change', notice).on('unlink', notice).on('error', this.listener.onError);
    // chokidar drops a change that comes soon after another. The system's own events miss none, and come sooner.
    watcher.on('raw', (_event, name, details) => {
      const watched = details instanceof Object && 'watchedPath' in details ? String(details.watchedPath) : undefined;
      if (!watched || !name) return;
      const file = statOf(watched)?.isDirectory() ? path.join(watched, name) : watched;
      if (ignored(file)) return;
      // A folder that came or went has files in it that no event names.
      const stats = statOf(file);
      if (stats ? stats.isDirectory() : path.extname(file) === '') watcher.hurry();
      this.notice(file);
    });
    await new Promise<void>((resolve) => watcher.add(top).once('ready', resolve));
    watcher.hurry();
  }

  private notice(file: string): void {
    const relevance = this.inputs.relevance(file);
    if (relevance === 'none') return;
    const stats = statOf(file);
    if (stats?.isDirectory() || (!stats && relevance === 'possible' && !this.states.has(file))) return;
    const state = stats ? [stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join() : '';
    if (this.states.get(file) === state) return;
    this.states.set(file, state);
    this.listener.onChange(file);
  }
}

function isForeign(top: string, file: string): boolean {
  const names = file === top ? [] : file.slice(top.length).split(path.sep).filter(Boolean);
  return OUTPUT_FOLDERS.has(names[0] ?? '') || names.some((name) => FOREIGN_NAME.test(name));
}

function statOf(file: string): fs.Stats | undefined {
  try {
    return fs.statSync(file, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
