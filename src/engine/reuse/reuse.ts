import type { OutsideTable } from '../../compile/index.js';
import { hasRelation } from '../../project/index.js';
import type { Contents } from '../../targets/contents.js';
import type { Session } from '../../targets/index.js';
import { builtAs } from '../materializations/index.js';
import type { Fingerprint, Fingerprints } from '../plan/fingerprint.js';
import type { Freshness } from '../plan/freshness.js';
import type { Entry, NodeRecord, ReadingRecord } from '../state/records.js';
import type { Coded } from './binding.js';
import { Comparison } from './comparison.js';
import { Digests, type TableAt } from './digests.js';
import { ANY_WRITES, combined, type Lookout, NO_WRITES, type SideWrites } from './lookout.js';
import { Notes, tableAt } from './notes.js';
import { OutsideTables } from './outside.js';
import { Readings } from './readings.js';
import { Replacements } from './replacements.js';
import { SideWriteFinder } from './side-writes.js';
import type { Reader, Site } from './site.js';

/** What a reader has read, to be kept once its result is. */
export interface Learnt extends Coded {
  readonly reading: ReadingRecord;
  /** Each outside table with its witness, which must be the same when the build ends. */
  readonly witnesses: ReadonlyMap<OutsideTable, string>;
  /** It has run, rather than been found current. */
  readonly hasRun: boolean;
}

export interface Verdict {
  /** Why the reader must run. Without it, it is current. */
  readonly reason?: string;
  /** It need not, if the inputs that still wait for their turn come out as they were. */
  readonly isOpen?: boolean;
  /** For one that is current though an input has a new version. */
  readonly learnt?: Learnt;
}

/** Decides whether a reader's inputs hold what they held when it last ran, and keeps what later builds need for that. */
export class Reuse {
  readonly outside: OutsideTables;
  readonly replacements: Replacements;
  readonly writes: SideWriteFinder;
  private readonly notes: Notes;
  private readonly readings: Readings;
  private readonly digests: Digests;
  private readonly comparison: Comparison;
  private readonly learnt = new Map<Reader, Learnt & { readonly wasBound: boolean }>();

  constructor(
    readonly site: Site,
    fingerprints: Fingerprints,
  ) {
    const { workspace, inventory } = site;
    this.outside = new OutsideTables(site);
    this.writes = new SideWriteFinder(workspace);
    this.readings = new Readings(inventory.state);
    this.digests = new Digests(site);
    this.notes = new Notes(site, this.readings, this.digests);
    this.replacements = new Replacements(site, this.readings, this.digests, this.notes, fingerprints);
    const readers = () => workspace.graph.nodes.filter((node) => hasRelation(node) || node.kind === 'test');
    this.comparison = new Comparison(site, this.notes, this.digests, () =>
      readers().map((reader) => [reader, this.readings.of(reader)]),
    );
  }

  /** For a reader whose own code is as it was when it last ran. */
  async verdict(reader: Reader, fingerprint: Fingerprint, freshness: Freshness, lookout: Lookout): Promise<Verdict> {
    const waiting = freshness.unknownInput(reader);
    if (waiting && !waiting.pending) return { reason: waiting.unknown };
    const open = waiting ? { reason: waiting.unknown, isOpen: true } : {};
    const reading = this.readings.of(reader) ?? { of: '', inputs: {}, outside: {} };
    const seen = await this.look(reader, fingerprint, freshness, lookout);
    if (seen.unknown) return { reason: seen.unknown };

    const { inputs } = seen;
    const input = reader.dependsOn.find((id) => inputs[id] && inputs[id] !== reading.inputs[id]);
    const moved = seen.standings.filter(({ table, version }) => reading.outside[table.sql] !== version);
    const unread = moved.find(({ table }) => !(table.sql in reading.outside));
    if (unread) return { reason: `what ${unread.table.label} held at its last build is not known` };
    const name = moved[0]?.table.label ?? (input && `input ${this.site.workspace.graph.get(input)?.name}`);
    if (!name) return waiting && !(await lookout.session()).contents ? { reason: waiting.unknown } : open;

    const { state } = this.site.inventory;
    const keysOf = ({ tables }: (typeof moved)[number]) => tables.map((relation) => state.keyOf(relation));
    const changes = {
      reason: `${name} changed`,
      outside: new Map(moved.flatMap((one) => keysOf(one).map((key) => [key, one.table.label]))),
      sameOutside: new Set(seen.standings.filter((one) => !moved.includes(one)).flatMap(keysOf)),
    };
    for (const key of changes.outside.keys()) changes.sameOutside.delete(key);
    const coded = { reader, branches: fingerprint.branches ?? [] };
    // Behind a signal there may be rows that the binder does not see.
    const isOpaque = moved.some(({ isSignalled }) => isSignalled);
    const parts = isOpaque
      ? changes.reason
      : await this.comparison.compare(coded, reading, changes, freshness, lookout);
    if (typeof parts === 'string') return { reason: parts };
    if (waiting) return open;
    const now = { ...reading, inputs, outside: seen.outside, parts };
    return { learnt: { ...coded, reading: now, witnesses: seen.witnesses, hasRun: false } };
  }

  /** The versions of all that a reader reads, as they stand now. */
  async look(reader: Reader, fingerprint: Fingerprint, freshness: Freshness, lookout: Lookout) {
    const tables = freshness.outsideOf(reader, fingerprint);
    this.outside.expect(reader, tables);
    const standings = [];
    let unknown: string | undefined;
    for (const table of tables) {
      const standing = await this.outside.standing(table, lookout);
      if ('unknown' in standing) unknown ??= standing.unknown;
      else standings.push({ ...standing, table });
    }
    return {
      unknown,
      standings,
      inputs: freshness.inputsOf(reader),
      outside: Object.fromEntries(standings.map(({ table, version }) => [table.sql, version])),
      witnesses: new Map(standings.map(({ table, witness }) => [table, witness])),
    };
  }

  /** Whether the reader last ran on just these versions. */
  hasRead(reader: Reader, { inputs, outside }: Pick<ReadingRecord, 'inputs' | 'outside'>): boolean {
    const last = this.readings.of(reader);
    const isSame = (now: typeof inputs, then: typeof inputs | undefined) =>
      Object.entries(now).every(([name, version]) => version && then?.[name] === version);
    return isSame(inputs, last?.inputs) && isSame(outside, last?.outside);
  }

  isBound(reader: Reader): boolean {
    return this.readings.of(reader)?.meaning !== undefined;
  }

  keep(learnt: Learnt, wasBound = true): void {
    this.readings.set(learnt.reader, learnt.reading);
    this.learnt.set(learnt.reader, { ...learnt, wasBound });
  }

  /** Call it once such writes are published, or undone. */
  forget(writes: SideWrites): void {
    if (writes.names.size === 0 && !writes.anyOther) return;
    this.site.written = combined([this.site.written, writes]);
    this.outside.forget(writes);
    this.digests.forget(writes);
  }

  /** Making a table anew always costs more than reading it. Adding to one may not. */
  async isWorthReading(record: NodeRecord, session: Session): Promise<boolean> {
    const { contents } = session;
    const { costs } = this.site;
    const node = builtAs(record).keeps && record.continued && this.site.nodeAt(record.relation);
    const size = node && contents && (await contents.size(record.relation));
    return !size || costs.repays(costs.expectedMs(contents, 'stamp', record.relation, size), size, [node]);
  }

  /**
   * What to record when all jobs are done. What a reader saw of an outside table is kept only if that table has stayed
   * the same from before the reader ran until its rows have been noted.
   */
  async finish(session: Session, freshness: Freshness): Promise<Entry[]> {
    const lookout = { session: async () => session, unpublished: NO_WRITES };
    if (session.contents) await this.noteNewRuns(session.contents, freshness);
    const watched = [...this.learnt.values()].filter(({ witnesses }) => witnesses.size > 0);
    if (watched.length > 0 && !this.site.isExclusive) this.outside.forget(ANY_WRITES);
    for (const { reader, witnesses } of watched) {
      for (const [table, witness] of witnesses) {
        const now = await this.outside.standing(table, lookout);
        if (!('witness' in now) || now.witness !== witness) this.readings.changed.delete(reader);
      }
    }
    return [...this.readings.entries, ...this.site.costs.entries];
  }

  /** One that was compared before will be again, and the digests of its inputs are at hand now. */
  private async noteNewRuns(contents: Contents, freshness: Freshness): Promise<void> {
    const { site, notes } = this;
    const runs = [...this.learnt.values()].filter(({ reader, reading, hasRun, wasBound, witnesses }) => {
      const isWanted = hasRun && (wasBound || reader.dynamic || witnesses.size > 0);
      return isWanted && this.hasRead(reader, { inputs: freshness.inputsOf(reader), outside: reading.outside });
    });
    await notes.bind(contents, runs, freshness);
    const byTable = new Map<string, { table: TableAt; readers: Reader[] }>();
    for (const { reader } of runs) {
      for (const { relation } of this.readings.of(reader)?.parts ?? []) {
        const node = site.nodeAt(relation);
        const record = node && freshness.tableOf(node.id);
        if (node && !record) continue;
        const key = site.inventory.state.keyOf(relation);
        const group = byTable.get(key) ?? { table: record ? tableAt(record) : { relation }, readers: [] };
        byTable.set(key, group);
        group.readers.push(reader);
      }
    }
    for (const { table, readers } of byTable.values())
      await notes.fill(contents, table, readers, table.version !== undefined);
  }
}
