import type { Identifier } from '../names.js';
import type { Naming } from '../naming.js';
import type { Cte, TablePosition } from './query-reads.js';

export type NameRules = Pick<Naming, 'quoting' | 'fold' | 'key'>;

export interface OpenCte extends Cte {
  readonly uses: TablePosition[];
}

/** The CTEs that are visible at one point of a scan from left to right. */
export class CteScope {
  private readonly byName = new Map<string, OpenCte[]>();
  private readonly shown: OpenCte[][] = [];

  constructor(private readonly rules: NameRules | undefined) {}

  /** What `restore` takes to forget every CTE that is shown from now on. */
  get mark(): number {
    return this.shown.length;
  }

  show(cte: OpenCte): void {
    const key = this.keyOf(cte.name);
    const sameName = this.byName.get(key) ?? [];
    this.byName.set(key, sameName);
    sameName.push(cte);
    this.shown.push(sameName);
  }

  restore(mark: number): void {
    while (this.shown.length > mark) this.shown.pop()?.pop();
  }

  find(name: Identifier): OpenCte | undefined {
    return this.shown.length === 0 ? undefined : this.byName.get(this.keyOf(name))?.at(-1);
  }

  private keyOf({ text, quoted }: Identifier): string {
    return this.rules ? this.rules.key(quoted ? text : this.rules.fold(text)) : text.toLowerCase();
  }
}
