/** Choices that a seed always makes in the same way. */
export class Random {
  constructor(private state: number) {}

  protected pick<T>(choices: readonly T[]): T {
    return choices[Math.floor(this.random() * choices.length)];
  }

  protected chance(share: number): boolean {
    return this.random() < share;
  }

  /** A counter, scrambled by MurmurHash3's last step, so that neighbouring seeds have nothing in common. */
  private random(): number {
    this.state = (this.state + 0x9e3779b9) | 0;
    let bits = Math.imul(this.state ^ (this.state >>> 16), 0x85ebca6b);
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
    return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
  }
}
