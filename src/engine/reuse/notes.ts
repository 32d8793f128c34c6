import { branchesOf, isOneStatement, type NodeCode } from '../../compile/index.js';
import { hasRelation } from '../../project/index.js';
import type { Relation } from '../../sql/index.js';
import { type Contents, SMALL_TABLE, type TablePart } from '../../targets/contents.js';
import { builtAs } from '../materializations/index.js';
import type { Freshness } from '../plan/freshness.js';
import type { NodeRecord, PartRecord } from '../state/records.js';
import { bindReaders, type Coded } from './binding.js';
import type { Digests, TableAt } from './digests.js';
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

/** Adds to a reader's reading which parts of tables it has read, and what those held. */
export class Notes {
  /** The code of those that were bound here. */
  private readonly codes = new Map<Reader, readonly NodeCode[]>();

  constructor(
    private readonly site: Site,
    private readonly readings: Readings,
    private readonly digests: Digests,
  ) {}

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

  async codeOf(reader: Reader): Promise<readonly NodeCode[]> {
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
