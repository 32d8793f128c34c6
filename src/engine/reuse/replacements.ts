import { isOneStatement, type NodeCode } from '../../compile/index.js';
import { type BuildNode, hasRelation } from '../../project/index.js';
import { type Contents, SMALL_TABLE, type TablePart } from '../../targets/contents.js';
import type { Session } from '../../targets/index.js';
import { builtAs } from '../materializations/index.js';
import { type Fingerprints, hasSameSql } from '../plan/fingerprint.js';
import { Freshness } from '../plan/freshness.js';
import { Ownership } from '../state/ownership.js';
import type { NodeRecord } from '../state/records.js';
import type { Coded } from './binding.js';
import { covers, type Digests, partKey, widthOfAll } from './digests.js';
import { mayHit } from './lookout.js';
import { type Notes, tableAt } from './notes.js';
import type { Readings } from './readings.js';
import type { Reader, Site } from './site.js';

/** A connection that is about to build a node. */
export interface Builder {
  session(): Promise<Session>;
  /** Runs work on a session that does not see the draft. */
  apart(work: (session: Session) => Promise<void>): Promise<void>;
}

/** Call it once the node is made, with its number of rows. Says whether the old table was as slsb had left it. */
export type AfterMaking = (rows: number | undefined) => Promise<boolean>;

/** Whether this is a large table that is made anew. Looking through it can wait until something depends on that. */
export function isLargeTable(record: NodeRecord | undefined): boolean {
  return record !== undefined && (tableAt(record).rows ?? 0) > SMALL_TABLE;
}

/** Notes what readers have read of a node's table while that is still there, so that a first build computes nothing. */
export class Replacements {
  private readonly binding = new Map<Reader, Promise<void>>();
  private versionsAtStart: Freshness | undefined;

  constructor(
    private readonly site: Site,
    private readonly readings: Readings,
    private readonly digests: Digests,
    private readonly notes: Notes,
    private readonly fingerprints: Fingerprints,
  ) {}

  /** Call it before a node is built. `maySkip` says which readers are not going to run anyway. */
  async begin(
    node: BuildNode,
    code: NodeCode,
    builder: Builder,
    maySkip: (reader: Reader) => boolean,
  ): Promise<AfterMaking> {
    const { site, readings } = this;
    const record = site.inventory.state.node(node.relation);
    const readers = record ? site.readersOf(node).filter((reader) => maySkip(reader) && readings.of(reader)) : [];
    const session = await builder.session();
    const { contents } = session;
    if (!contents || !record || readers.length === 0) return async () => false;

    // Each is bound once, before the first of its inputs changes, since all of them together decide what a name means.
    const unbound = readers.filter((reader) => !this.binding.has(reader) && !readings.of(reader)?.meaning);
    const binding = this.bindAsTheyRan(unbound, session, contents);
    const settled = binding.catch(() => undefined);
    for (const reader of unbound) this.binding.set(reader, settled);
    await binding;
    await Promise.all(readers.map((reader) => this.binding.get(reader)));
    if (builtAs(record).creates !== 'table') return async () => false;

    const staysInSight =
      isOneStatement(code) && node.materialization.creates === 'table' && !node.materialization.keeps;
    if (!isLargeTable(record) || !staysInSight) {
      const wasAsBuilt = await this.note(record, readers, session);
      return async () => wasAsBuilt;
    }
    // Most changes to a large table show in its number of rows, or in any one row, which spares reading all of it.
    return async (rows) => {
      let wasAsBuilt = false;
      if (rows !== record.rows) return false;
      await builder.apart(async (old) => {
        const hopeful = await this.withRowInCommon(record, readers, contents, old.contents);
        wasAsBuilt = hopeful.length > 0 && (await this.note(record, hopeful, old));
      });
      return wasAsBuilt;
    };
  }

  private async note(record: NodeRecord, readers: readonly Reader[], session: Session): Promise<boolean> {
    const { inventory, isExclusive, written } = this.site;
    await inventory.inspect([record], session);
    if (!session.contents || !inventory.isAsBuilt(record)) return false;
    const hasRead = await this.notes.fill(session.contents, tableAt(record), readers);
    if (hasRead && (!isExclusive || mayHit(written, record.relation))) await inventory.inspect([record], session, true);
    return inventory.isAsBuilt(record);
  }

  /** Leaves out the readers for which the new table's first row is not in the old one, or that are not worth asking. */
  private async withRowInCommon(
    record: NodeRecord,
    readers: readonly Reader[],
    made: Contents,
    old: Contents | undefined,
  ) {
    if (!old) return [];
    const table = tableAt(record);
    const parts = new Map<Reader, TablePart>();
    for (const reader of readers) {
      const part = this.notes.partOf(reader, record.relation);
      if (part) parts.set(reader, part);
    }
    const chosen = await this.digests.choose(old, table, parts);
    const distinct = new Map([...chosen.values()].map((part) => [partKey(part), part]));
    const differing: TablePart[] = [];
    for (const { columns } of [...distinct.values()].sort((a, b) => a.columns.length - b.columns.length)) {
      if (columns.length === 0 || differing.some((narrow) => covers({ columns }, narrow))) continue;
      const row = await made.firstRow(record.relation, columns);
      if (row === undefined || !(await old.holdsRow(record.relation, columns, row))) differing.push({ columns });
    }
    const hopeful = [...chosen].filter(([, part]) => !differing.some((narrow) => covers(part, narrow)));

    // Both versions must be read, and the old one may first have to be looked through for writes by others.
    const { costs, inventory } = this.site;
    const size = hopeful.length > 0 ? await old.size(record.relation) : undefined;
    if (!size) return [];
    const width = widthOfAll([...new Map(hopeful.map(([, part]) => [partKey(part), part])).values()]);
    const inspecting = inventory.isAsBuilt(record) ? 0 : costs.expectedMs(old, 'stamp', record.relation, size);
    const spared = hopeful.map(([reader]) => reader);
    return costs.repays(inspecting + 2 * (await this.digests.expectedMs(old, table, width)), size, spared)
      ? spared
      : [];
  }

  private async bindAsTheyRan(readers: readonly Reader[], session: Session, contents: Contents): Promise<void> {
    if (readers.length === 0) return;
    const { site, readings, fingerprints } = this;
    const { inventory } = site;
    const versions = this.standingVersions();
    const coded: Coded[] = [];
    for (const reader of readers.filter(({ dynamic }) => !dynamic)) {
      const [run, reading] = [readings.lastRun(reader), readings.of(reader)];
      const inputs = Object.entries(versions.inputsOf(reader));
      if (!run || !inputs.every(([id, version]) => version && reading?.inputs[id] === version)) continue;
      const branches = await this.notes.codeOf(reader).catch(() => undefined);
      const readsOutside =
        branches?.some(({ reads }) => reads.outside.length > 0) || Object.keys(reading?.outside ?? {}).length > 0;
      if (branches && !readsOutside && hasSameSql(run, fingerprints.ofSql(branches))) coded.push({ reader, branches });
    }
    // A table that someone has altered is found out when it is compared. A view is not.
    const viewsUnder = (some: readonly Reader[]) => site.inputsOf(some).filter((input) => site.passesRowsOn(input));
    await inventory.inspect(viewsUnder(coded.map(({ reader }) => reader)), session);
    const isAsBuilt = ({ relation }: BuildNode) => {
      const record = inventory.state.node(relation);
      return record !== undefined && inventory.isAsBuilt(record);
    };
    await this.notes.bind(
      contents,
      coded.filter(({ reader }) => viewsUnder([reader]).every(isAsBuilt)),
      versions,
    );
  }

  /** By the records alone. The first call comes before anything is published that has a reader with a record. */
  private standingVersions(): Freshness {
    if (this.versionsAtStart) return this.versionsAtStart;
    const { workspace, inventory } = this.site;
    this.versionsAtStart = new Freshness(inventory, new Ownership(workspace, inventory));
    for (const node of workspace.graph.order) {
      const record = hasRelation(node) ? inventory.state.node(node.relation) : undefined;
      if (node.kind !== 'test') this.versionsAtStart.settle(node, record && { ...record, tokens: undefined });
    }
    return this.versionsAtStart;
  }
}
