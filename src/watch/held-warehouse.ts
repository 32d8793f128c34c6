import type { Kept } from '../engine/index.js';
import type { Target, Warehouse } from '../targets/index.js';

/** Saves that follow each other share one opening; after that, others get their turn. */
const IDLE_MS = 700;

/** A warehouse that stays open, with its build lock, for a moment after its last use. */
export class HeldWarehouse {
  /** What the last build knew. It holds only while nobody else has written. */
  kept: Kept = {};
  private open: { readonly target: Target; readonly warehouse: Warehouse } | undefined;
  private opening: Promise<unknown> | undefined;
  private closing: Promise<void> = Promise.resolve();
  /** Set when the warehouse was sealed as it was let go. */
  private sealed: { readonly target: Target; readonly token: string } | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly onError: (thrown: unknown) => void) {}

  /** Starts opening it while the project is compiled. If that fails, `take` tries again and tells why. */
  prepare(target: Target): void {
    this.opening = this.take(target, () => target.open({ access: 'build' })).catch(() => undefined);
  }

  async take(target: Target, opener: () => Promise<Warehouse>): Promise<Warehouse> {
    clearTimeout(this.timer);
    await this.opening;
    if (this.open?.target === target) return this.open.warehouse;
    await this.close();
    const warehouse = await opener();
    if (this.sealed?.target !== target || this.sealed.token !== warehouse.seal?.found) this.kept = {};
    this.sealed = undefined;
    this.open = { target, warehouse };
    return warehouse;
  }

  releaseSoon(): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => void this.release(), IDLE_MS);
  }

  async release(): Promise<void> {
    clearTimeout(this.timer);
    await this.opening;
    await this.close();
  }

  private close(): Promise<void> {
    const { open } = this;
    this.open = undefined;
    if (!open) return this.closing;
    const { target, warehouse } = open;
    const sealing = warehouse.seal?.set(async (token) => {
      this.sealed = { target, token };
    });
    this.closing = Promise.resolve(sealing)
      .finally(() => warehouse.close())
      .catch(this.onError);
    return this.closing;
  }
}
