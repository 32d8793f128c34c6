import { randomBytes } from 'node:crypto';

const PRIVATE_NAME = /__slsb_([bx])([\da-z]{9})([\da-f]{6})_\d+/;

/** Names the tables and branches of unpublished work, so that a name tells whose it is and how old. */
export class PrivateNames {
  /** Sorts by time. */
  readonly owner: string;
  private count = 0;

  constructor(holdsLock: boolean) {
    this.owner = (holdsLock ? 'b' : 'x') + Date.now().toString(36).padStart(9, '0') + randomBytes(3).toString('hex');
  }

  next(readable: string): string {
    return `${readable}__slsb_${this.owner}_${++this.count}`;
  }
}

/** Who made a table, if it is unpublished work. */
export function makerOf(name: string): { owner: string; heldLock: boolean; startedAt: number } | undefined {
  const [, kind, time = '', random] = PRIVATE_NAME.exec(name) ?? [];
  return kind
    ? { owner: kind + time + random, heldLock: kind === 'b', startedAt: Number.parseInt(time, 36) }
    : undefined;
}

/** A message of Spark's, about the tables as the user knows them. */
export function withoutPrivateNames(message: string): string {
  return message.replace(new RegExp(`(\\.branch_draft)?${PRIVATE_NAME.source}`, 'g'), '');
}
