import { type BuildNode, hasRelation, type Node } from '../../project/index.js';
import type { Session } from '../../targets/index.js';
import { combined, type Lookout, mayHit, NO_WRITES } from '../reuse/lookout.js';
import type { Reuse, Verdict } from '../reuse/reuse.js';
import type { Fingerprint } from './fingerprint.js';
import type { Freshness } from './freshness.js';
import type { Job } from './job.js';

/** Says of each node, before any is built, whether it will be, may be, or is current. */
export class Forecast {
  private readonly lookout: Lookout;
  /** What the hooks and scripts of this build will write to. */
  private coming = NO_WRITES;
  private hasSkippedOutside = false;

  constructor(
    private readonly reuse: Reuse,
    session: Session,
  ) {
    this.lookout = { session: async () => session, unpublished: NO_WRITES };
  }

  /** Nodes must come parents first. Settles each in `freshness`. */
  async job(
    node: Node,
    selected: boolean,
    forcedBy: string | undefined,
    fingerprint: Fingerprint | undefined,
    freshness: Freshness,
  ): Promise<Job> {
    const reported = hasRelation(node) && (selected || forcedBy !== undefined);
    const { reason, isOpen } = reported ? await this.verdict(node, forcedBy, fingerprint, freshness) : CURRENT;
    if (reported && reason) freshness.expect(node, fingerprint);
    else freshness.settle(node, fingerprint);
    const forced = forcedBy !== undefined;
    return { node, reported, reason, isOpen, forced, fingerprint, tests: [], unitTests: [], waitsFor: new Set() };
  }

  /** Whether these jobs write to tables that the forecast took to stay as they are, so that it must be made again. */
  async findsMoreWrites(jobs: readonly Job[]): Promise<boolean> {
    if (!this.hasSkippedOutside) return false;
    const { coming, reuse } = this;
    const all = [coming];
    for (const { node, reason, fingerprint } of jobs) {
      for (const code of (reason && fingerprint?.branches) || [])
        all.push(await reuse.writes.ofCode(node, code, this.lookout.session));
    }
    this.coming = combined(all);
    return this.coming.names.size > coming.names.size || this.coming.anyOther !== coming.anyOther;
  }

  private async verdict(
    node: BuildNode,
    forcedBy: string | undefined,
    fingerprint: Fingerprint | undefined,
    freshness: Freshness,
  ): Promise<Verdict> {
    const own = fingerprint && freshness.ownChange(node, fingerprint);
    if (forcedBy) return { reason: own === 'new' ? own : forcedBy };
    if (!fingerprint) {
      const isOpen = this.reuse.site.inventory.state.node(node.relation) !== undefined;
      return { reason: node.fetch ? 'not cached, or past its cache time' : 'its template asks the warehouse', isOpen };
    }
    if (own) return { reason: own };
    const verdict = node.fetch ? CURRENT : await this.reuse.verdict(node, fingerprint, freshness, this.lookout);
    const altered = !verdict.reason && (await freshness.outsideChange(node, fingerprint, await this.lookout.session()));
    if (altered) return { reason: altered };
    if (verdict.learnt) this.reuse.keep(verdict.learnt);
    if (verdict.reason || freshness.outsideOf(node, fingerprint).length === 0) return verdict;

    this.hasSkippedOutside = true;
    if (this.coming === NO_WRITES) return verdict;
    const { standings } = await this.reuse.look(node, fingerprint, freshness, this.lookout);
    const written = standings.find(({ table, tables }) =>
      [table.relation, ...tables].some((one) => mayHit(this.coming, one)),
    );
    return written ? { reason: `if a hook or script changes ${written.table.label}`, isOpen: true } : verdict;
  }
}

const CURRENT: Verdict = {};
