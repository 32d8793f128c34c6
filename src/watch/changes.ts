import fs from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { onAbort } from '../diagnostics/index.js';

/** An editor's save is a few calls within a millisecond or two. */
const QUIET_AFTER_SAVE_MS = 5;
/** A checkout or a copy has longer gaps, and so may a writer that has only emptied its file so far. */
const QUIET_AFTER_BURST_MS = 250;
const BURST_FROM_FILES = 3;
/** A file that is written all the time must not hold up every build. */
const LONGEST_WAIT_MS = 5000;

/** Gathers changed files into batches: one for a save, and one for a checkout of hundreds. */
export class Changes {
  private files = new Set<string>();
  private lastAt = 0;
  private wake: (() => void) | undefined;

  /** `isBusy` tells that another program is still changing files. */
  constructor(private readonly isBusy: () => boolean) {}

  add(file: string): void {
    this.files.add(file);
    this.lastAt = performance.now();
    this.wake?.();
  }

  /** Resolves once a file has changed, or `signal` has aborted. */
  async any(signal: AbortSignal): Promise<void> {
    if (this.files.size > 0 || signal.aborted) return;
    const woken = new Promise<void>((resolve) => {
      this.wake = resolve;
    });
    const stop = () => this.wake?.();
    await onAbort(signal, stop, () => woken);
  }

  /** The changed files, once no more are coming. */
  async take(signal: AbortSignal): Promise<Set<string>> {
    const deadline = performance.now() + LONGEST_WAIT_MS;
    while (this.files.size > 0 && !signal.aborted && performance.now() < deadline) {
      const seen = this.lastAt;
      await sleep(QUIET_AFTER_SAVE_MS);
      if (this.lastAt !== seen || this.isBusy()) continue;
      const isPlainSave = this.files.size < BURST_FROM_FILES && [...this.files].every(hasContent);
      if (isPlainSave || performance.now() - seen >= QUIET_AFTER_BURST_MS) break;
    }
    const { files } = this;
    this.files = new Set();
    return files;
  }
}

function hasContent(file: string): boolean {
  try {
    return fs.statSync(file).size > 0;
  } catch {
    return false;
  }
}
