import { hasRelation, type Node } from '../../project/index.js';
import type { Relation } from '../../sql/index.js';
import { type Contents, SMALL_TABLE, type TableSize } from '../../targets/contents.js';
import type { Workspace } from '../options.js';
import type { Entry } from '../state/records.js';
import type { State } from '../state/store.js';

export type Check = Parameters<Contents['expectedMs']>[0];

/** A check may take this share of the time that it can save. */
const MOST_SHARE = 1 / 2;
/** Below this, a time says more about the machine than about the table. */
const NEGLIGIBLE_MS = 30;
/** A check that should be negligible and takes this long has very wide rows. */
const SLOW_MS = 1000;
/** What publishing adds to any node's recorded time. */
const COMMIT_MS = 5;
/** For a reader that has never run. */
const GUESSED_MS = 4000;
/** A check that was found too slow is not run, so only forgetting its time gets it measured again. */
const PACE_KEPT_MS = 7 * 24 * 3600 * 1000;

/** Weighs the time of a check against that of the work which it can save, both by what past builds took. */
export class Costs {
  /** The times measured in this build. */
  readonly entries: Entry[] = [];

  constructor(
    private readonly graph: Workspace['graph'],
    private readonly state: State,
  ) {}

  expectedMs(contents: Contents, check: Check, table: Relation, size: TableSize): number {
    const pace = this.state.get('pace', this.nameOf(check, table));
    const factor = pace && Date.now() - Date.parse(pace.measuredAt) < PACE_KEPT_MS ? pace.factor : 1;
    return contents.expectedMs(check, size) * factor;
  }

  /** Whether a check of this many milliseconds is worth it, if it may spare these nodes and all that follows them. */
  repays(ms: number, { rows }: TableSize, readers: Iterable<Node>): boolean {
    return rows <= SMALL_TABLE || ms <= NEGLIGIBLE_MS || this.saves(ms, readers);
  }

  /** The same for one of several checks, which together are not negligible. */
  saves(ms: number, readers: Iterable<Node>): boolean {
    return ms <= this.savedMs(new Set(readers)) * MOST_SHARE;
  }

  /** Runs a check of `size`, and notes its time for later builds. */
  async timed<T>(contents: Contents, check: Check, table: Relation, size: TableSize, work: Promise<T>): Promise<T> {
    const started = performance.now();
    const result = await work;
    const [ms, expected] = [performance.now() - started, contents.expectedMs(check, size)];
    if (size.rows > SMALL_TABLE && expected > 0 && (expected > NEGLIGIBLE_MS || ms > SLOW_MS)) {
      const body = { factor: Number((ms / expected).toPrecision(2)), measuredAt: new Date().toISOString() };
      this.entries.push({ kind: 'pace', name: this.nameOf(check, table), body });
    }
    return result;
  }

  private savedMs(readers: ReadonlySet<Node>): number {
    let saved = 0;
    for (const node of this.graph.descendants(readers)) {
      if (!hasRelation(node) && node.kind !== 'test') continue;
      const ms = hasRelation(node) ? this.state.node(node.relation)?.ms : this.state.get('test', node.id)?.ms;
      saved += (ms ?? (readers.has(node) && hasRelation(node) ? GUESSED_MS : 0)) + (hasRelation(node) ? COMMIT_MS : 0);
    }
    return saved;
  }

  private nameOf(check: Check, table: Relation): string {
    return `${check} ${this.state.keyOf(table)}`;
  }
}
