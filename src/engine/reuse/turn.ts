import type { NodeCode } from '../../compile/index.js';
import type { BuildNode } from '../../project/index.js';
import type { Session } from '../../targets/index.js';
import type { Fingerprint } from '../plan/fingerprint.js';
import type { Freshness } from '../plan/freshness.js';
import type { NodeRecord, TestRecord } from '../state/records.js';
import { combined, type Lookout, NO_WRITES, type SideWrites } from './lookout.js';
import { runName } from './readings.js';
import type { Learnt, Reuse } from './reuse.js';
import type { Reader } from './site.js';

/** A connection whose draft may hold the writes of earlier jobs too. */
interface Place {
  session(): Promise<Session>;
  unpublished: SideWrites;
}

/** What a reader is about to read. */
export interface Sight {
  readonly inputs: Readonly<Record<string, string>>;
  /** The versions are all those of its last run. */
  readonly isAsBefore: boolean;
  /** Ties all that to the run that followed. */
  record(run: NodeRecord | TestRecord): void;
}

/** The checks of one try at a job. What it learns counts only once its work is published. */
export class Turn {
  private readonly learnt: [Learnt, wasBound: boolean][] = [];
  private written = NO_WRITES;
  private statementsSeen: number;

  constructor(
    private readonly reuse: Reuse,
    private readonly freshness: Freshness,
    private readonly place: Place,
  ) {
    this.statementsSeen = this.templateStatements.length;
  }

  /** Why a reader whose own code is unchanged must run, if it must. */
  async whyStale(reader: Reader, fingerprint: Fingerprint): Promise<string | undefined> {
    const { reason, learnt } = await this.reuse.verdict(reader, fingerprint, this.freshness, await this.lookout());
    if (learnt) this.learnt.push([learnt, true]);
    return reason;
  }

  /** Call it just before a reader runs. Nothing need be known of the inputs of one that is never current. */
  async before(reader: Reader, code: NodeCode, fingerprint: Fingerprint, mayBeSkipped: boolean): Promise<Sight> {
    const { reuse, freshness } = this;
    this.add(await reuse.writes.ofCode(reader, code, () => this.place.session()));
    const inputs = freshness.inputsOf(reader);
    const lookout = await this.lookout();
    const seen = mayBeSkipped ? await reuse.look(reader, fingerprint, freshness, lookout) : undefined;
    const known = seen?.unknown === undefined ? seen : undefined;
    const wasBound = known !== undefined && reuse.isBound(reader);
    return {
      inputs,
      isAsBefore: known !== undefined && reuse.hasRead(reader, known),
      record: (run) => {
        const reading = { of: runName(run), inputs, outside: known?.outside ?? {} };
        const branches = known ? (fingerprint.branches ?? []) : [];
        const witnesses = known?.witnesses ?? new Map();
        this.learnt.push([{ reader, branches, reading, witnesses, hasRun: known !== undefined }, wasBound]);
      },
    };
  }

  /** For a node whose table changes again after its tests have read it. */
  rewrites({ relation }: BuildNode): void {
    this.written = combined([this.written, { names: new Set([relation.name.toLowerCase()]), anyOther: false }]);
  }

  /** Also notes what templates have run meanwhile. */
  async lookout(): Promise<Lookout> {
    const fresh = this.templateStatements.slice(this.statementsSeen);
    this.statementsSeen += fresh.length;
    if (fresh.length > 0) this.add(await this.reuse.writes.ofStatements(fresh, () => this.place.session()));
    return this.place;
  }

  /** Call it when the job's work is published, or finally undone. */
  end(isKept: boolean): void {
    this.reuse.forget(this.written);
    if (isKept) for (const [learnt, wasBound] of this.learnt) this.reuse.keep(learnt, wasBound);
  }

  private add(writes: SideWrites): void {
    if (writes.names.size === 0 && !writes.anyOther) return;
    this.written = combined([this.written, writes]);
    this.place.unpublished = combined([this.place.unpublished, writes]);
  }

  private get templateStatements() {
    return this.reuse.site.workspace.manifest.environment.progress.statements;
  }
}
