import { branchesOf, isOneStatement, type NodeCode } from '../../compile/index.js';
import { type BuildNode, hasRelation } from '../../project/index.js';
import type { Relation } from '../../sql/index.js';
import { type Contents, SMALL_TABLE, type TablePart } from '../../targets/contents.js';
import type { Session } from '../../targets/index.js';
import { builtAs } from '../materializations/index.js';
import { type Fingerprints, hasSameSql } from '../plan/fingerprint.js';
import { Freshness } from '../plan/freshness.js';
import { Ownership } from '../state/ownership.js';
import type { NodeRecord, PartRecord } from '../state/records.js';
import { bindReaders, type Coded } from './binding.js';
import type { Digests, TableAt } from './digests.js';
import { mayHit } from './lookout.js';
import type { Readings } from './readings.js';
import type { Reader, Site } from './site.js';

/** Naming the column that changed saves nothing, so it may take only a part of what a check may. */
const NAMING_COSTS_TIMES = 4;
export const NAMING_DIGEST_LENGTH = 6;
/** In the place of a column's name, which is never empty. */
export const ROW_COUNT = '';

export function tableAt(record: NodeRecord): TableAt {
  return { relation: record.relation, version: record.version, rows: builtAs(record).keeps ? undefined : record.rows };
}

/**
 * Notes what readers have read, while it is still there. For a node's table that is just before it is replaced, so a
 * first build computes nothing. An outside table can change at any time, so its readers are noted as they are built.
 */
export class Notes {
  /** The code of those that were bound here. */
  private readonly codes = new Map<Reader, readonly NodeCode[]>();
  private readonly binding = new Map<Reader, Promise<void>>();
  private versionsAtStart: Freshness | undefined;

  constructor(
    private readonly site: Site,
    private readonly readings: Readings,
    private readonly digests: Digests,
    private readonly fingerprints: Fingerprints,
  ) {}

  /** Call it before a node is built. `maySkip` says which readers are not going to run anyway. */
  async beforeReplacing(node: BuildNode, session: Session, maySkip: (reader: Reader) => boolean): Promise<void> {
    const { site, readings } = this;
    const { inventory } = site;
    const { contents } = session;
    const record = inventory.state.node(node.relation);
    const readers = record ? site.readersOf(node).filter((reader) => maySkip(reader) && readings.of(reader)) : [];
    if (!contents || !record || readers.length === 0) return;

    // Each is bound once, before the first of its inputs changes, since all of them together decide what a name means.
    const unbound = readers.filter((reader) => !this.binding.has(reader) && !readings.of(reader)?.meaning);
    const binding = this.bindAsTheyRan(unbound, session, contents);
    for (const reader of unbound)
      this.binding.set(
        reader,
        binding.catch(() => undefined),
      );
    await binding;
    await Promise.all(readers.map((reader) => this.binding.get(reader)));
    await inventory.inspect([node], session);
    if (builtAs(record).creates !== 'table' || !inventory.isAsBuilt(record)) return;
    const hasRead = await this.fill(contents, tableAt(record), readers);
    if (hasRead && (!site.isExclusive || mayHit(site.written, node.relation)))
      await inventory.inspect([node], session, true);
  }

  /** Binds readers whose inputs are as they read them. `versions` has those of the nodes' tables. */
  async bind(contents: Contents, all: readonly Coded[], versions: Freshness): Promise<void> {
    const bindings = await bindReaders(this.site, contents, all, versions);
    all.forEach(({ reader, branches }, at) => {
      const [bound, reading] = [bindings[at], this.readings.of(reader)];
      if (!bound || !reading) return;
      const parts = bound.tables.map((part): PartRecord => {
        const node = this.site.nodeAt(part.relation);
        return node ? { ...part, version: versions.tableOf(node.id)?.version ?? '' } : part;
      });
      this.codes.set(reader, branches);
      this.readings.set(reader, { ...reading, meaning: bound.meaning, parts });
    });
  }

  /**
   * Notes what the table holds now, for those of the readers that read this version of it and have no note of that.
   * With `onlyKnown` it reads no row. Says whether it has read any.
   */
  async fill(contents: Contents, table: TableAt, readers: readonly Reader[], onlyKnown = false): Promise<boolean> {
    const { digests } = this;
    const open = new Map<Reader, PartRecord>();
    for (const reader of readers) {
      const part = this.partOf(reader, table.relation);
      if (part && part.version === table.version && !part.digest && !part.isShown) open.set(reader, part);
    }
    if (open.size === 0) return false;
    const isLarge = !onlyKnown && ((await digests.size(contents, table))?.rows ?? 0) > SMALL_TABLE;
    for (const [reader, part] of open) {
      if (!isLarge || !(await this.onlyShows(reader))) continue;
      this.update(reader, { ...part, isShown: true });
      open.delete(reader);
    }
    const chosen = onlyKnown ? open : await digests.choose(contents, table, open);
    const named = table.version === undefined ? await this.columnsToName(contents, table, chosen) : [];
    if (!onlyKnown) await digests.compute(contents, table, [...chosen.values(), ...named.map(single)]);
    for (const [reader, { columns, ordered }] of chosen) {
      const digest = await digests.get(table, { columns, ordered });
      const each: Record<string, string> = {};
      for (const name of named.length > 0 ? [ROW_COUNT, ...columns] : [])
        each[name] = (await digests.get(table, single(name)))?.slice(0, NAMING_DIGEST_LENGTH) ?? '';
      const { relation, version, rows } = table;
      if (digest)
        this.update(reader, { relation, version, columns, ordered, digest, rows, ...(named.length > 0 && { each }) });
    }
    return !onlyKnown && chosen.size > 0;
  }

  partOf(reader: Reader, table: Relation): PartRecord | undefined {
    const { state } = this.site.inventory;
    return this.readings.of(reader)?.parts?.find(({ relation }) => state.keyOf(relation) === state.keyOf(table));
  }

  private update(reader: Reader, part: PartRecord): void {
    const [reading, old] = [this.readings.of(reader), this.partOf(reader, part.relation)];
    if (reading)
      this.readings.set(reader, { ...reading, parts: reading.parts?.map((one) => (one === old ? part : one)) });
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
      const branches = await this.codeOf(reader).catch(() => undefined);
      const readsOutside =
        branches?.some(({ reads }) => reads.outside.length > 0) || Object.keys(reading?.outside ?? {}).length > 0;
      if (branches && !readsOutside && hasSameSql(run, fingerprints.ofSql(branches))) coded.push({ reader, branches });
    }
    await inventory.inspect(site.inputsOf(coded.map(({ reader }) => reader)), session);
    const isAsBuilt = ({ relation }: BuildNode) =>
      [inventory.state.node(relation) ?? []].flat().some((one) => inventory.isAsBuilt(one));
    await this.bind(
      contents,
      coded.filter(({ reader }) => site.inputsOf([reader]).every(isAsBuilt)),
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

  private async codeOf(reader: Reader): Promise<readonly NodeCode[]> {
    const { nodeCode } = this.site.workspace.manifest;
    return this.codes.get(reader) ?? Promise.all(branchesOf(reader).map((mode) => nodeCode.of(reader, mode)));
  }

  /** Whether it is a view, and building it does nothing with any rows. */
  private async onlyShows(reader: Reader): Promise<boolean> {
    if (!hasRelation(reader) || reader.materialization.creates !== 'view') return false;
    const branches = await this.codeOf(reader).catch(() => []);
    return branches.length > 0 && branches.every((code) => isOneStatement(code) && code.main?.guards.length === 0);
  }

  private async columnsToName(contents: Contents, table: TableAt, chosen: Map<Reader, TablePart>): Promise<string[]> {
    const names = [...new Set([...chosen.values()].flatMap(({ columns }) => columns))];
    const repays = await this.digests.repays(contents, table, 2 * names.length * NAMING_COSTS_TIMES, [
      ...chosen.keys(),
    ]);
    return repays ? [ROW_COUNT, ...names] : [];
  }
}

export function single(column: string): TablePart {
  return { columns: column === ROW_COUNT ? [] : [column] };
}
