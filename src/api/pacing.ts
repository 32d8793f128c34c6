import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Pause } from '../render/index.js';

/** How long compiling may keep the warehouse's answers waiting. */
const PAUSE_EVERY_MS = 3;

/** Paces a compile that has other work beside it. */
export class Pacing {
  private pausedAt = Number.NEGATIVE_INFINITY;
  private isHeld = false;
  private wake: (() => void) | undefined;

  constructor(private readonly signal: AbortSignal | undefined) {}

  readonly pause: Pause = () => (performance.now() - this.pausedAt < PAUSE_EVERY_MS ? undefined : this.giveWay());

  /** Stops the compile at its next pause, until `release`. */
  hold(): void {
    this.isHeld = true;
  }

  release(): void {
    this.isHeld = false;
    this.wake?.();
  }

  private async giveWay(): Promise<void> {
    await nextTurn();
    if (this.isHeld) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    this.signal?.throwIfAborted();
    this.pausedAt = performance.now();
  }
}
