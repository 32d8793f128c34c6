import type { BuildNode } from '../../project/index.js';
import type { Contents } from '../../targets/contents.js';
import type { Freshness } from '../plan/freshness.js';
import type { NodeRecord, PartRecord, ReadingRecord } from '../state/records.js';
import { bindReaders, type Coded } from './binding.js';
import type { Digests, TableAt } from './digests.js';
import { type Lookout, mayHit } from './lookout.js';
import { NAMING_DIGEST_LENGTH, type Notes, ROW_COUNT, single, tableAt } from './notes.js';
import type { Reader, Site } from './site.js';

/** What has a new version, of all that a reader reads. */
export interface Changes {
  /** The reason to give where no better one is found. */
  readonly reason: string;
  /** By key, the stored tables behind outside names, each with the name's label. Those of unchanged names are left out. */
  readonly outside: ReadonlyMap<string, string>;
  readonly sameOutside: ReadonlySet<string>;
}

/** Tells whether the rows that a reader reads are still those that were noted for it. */
export class Comparison {
  private outsideReaders: Map<string, Reader[]> | undefined;

  constructor(
    private readonly site: Site,
    private readonly notes: Notes,
    private readonly digests: Digests,
    private readonly knownReaders: () => Iterable<[Reader, ReadingRecord | undefined]>,
  ) {}

  /**
   * The reason if they differ, or cannot be shown not to. Otherwise the reader's parts at today's versions. Tables that
   * still wait for their turn are passed over, and then nothing is proved.
   */
  async compare(
    coded: Coded,
    { meaning, parts }: ReadingRecord,
    changes: Changes,
    freshness: Freshness,
    lookout: Lookout,
  ): Promise<string | PartRecord[]> {
    const { site } = this;
    const { contents } = await lookout.session();
    if (!contents || !parts) return changes.reason;
    const now: PartRecord[] = [];
    for (const part of parts) {
      const node = site.nodeAt(part.relation);
      if (node && freshness.isPending(node.id)) continue;
      const record = node && freshness.tableOf(node.id);
      const key = site.inventory.state.keyOf(part.relation);
      now.push({ ...part, version: record?.version });
      const isWritten = mayHit(site.written, part.relation) || mayHit(lookout.unpublished, part.relation);
      if (node ? record?.version === part.version && !isWritten : changes.sameOutside.has(key)) continue;
      if (!node) {
        const label = changes.outside.get(key);
        const change = label === undefined ? changes.reason : await this.outsideChange(contents, part, label);
        if (change) return change;
      } else if (!record || !(part.isShown || (await this.isSame(contents, part, node, record, lookout)))) {
        return `input ${node.name} changed`;
      }
    }
    if (freshness.unknownInput(coded.reader)) return now;
    const [bound] = await bindReaders(site, contents, [coded], freshness);
    return bound?.meaning === meaning ? now : changes.reason;
  }

  private async isSame(contents: Contents, part: PartRecord, node: BuildNode, record: NodeRecord, lookout: Lookout) {
    const isComparable = record.follows?.includes(part.version ?? '') && !mayHit(lookout.unpublished, record.relation);
    if (!isComparable || !part.digest) return false;
    const table = tableAt(record);
    if (part.rows !== undefined && table.rows !== undefined && part.rows !== table.rows) return false;
    return part.digest === (await this.digestOf(contents, table, part, () => this.site.readersOf(node)));
  }

  private async outsideChange(contents: Contents, part: PartRecord, label: string): Promise<string | undefined> {
    if (part.isShown) return undefined;
    const table = { relation: part.relation };
    const readers = () => this.readersOfOutside(part);
    if (!part.digest) return `${label} may have changed`;
    if (part.digest === (await this.digestOf(contents, table, part, readers))) return undefined;
    const changed: string[] = [];
    for (const [name, held] of Object.entries(part.each ?? {})) {
      if (held !== (await this.digests.get(table, single(name)))?.slice(0, NAMING_DIGEST_LENGTH)) changed.push(name);
    }
    const isSome = changed.length > 0 && !changed.includes(ROW_COUNT);
    return `${label}: ${isSome ? `${changed.length > 1 ? 'columns' : 'column'} ${changed.join(', ')}` : 'rows'} changed`;
  }

  /** What the table's other readers will ask for is computed in the same scan. */
  private async digestOf(contents: Contents, table: TableAt, part: PartRecord, readers: () => readonly Reader[]) {
    const known = await this.digests.get(table, part);
    if (known) return known;
    const others = readers().flatMap((reader) => this.notes.partOf(reader, table.relation) ?? []);
    const noted = [part, ...others].filter(({ digest }) => digest);
    const named = noted.flatMap(({ each = {} }) => Object.keys(each).map(single));
    await this.digests.compute(contents, table, [...noted, ...named]);
    return this.digests.get(table, part);
  }

  private readersOfOutside({ relation }: PartRecord): Reader[] {
    const { state } = this.site.inventory;
    if (!this.outsideReaders) {
      this.outsideReaders = new Map();
      for (const [reader, reading] of this.knownReaders()) {
        for (const part of reading?.parts?.filter(({ version }) => version === undefined) ?? []) {
          const readers = this.outsideReaders.get(state.keyOf(part.relation)) ?? [];
          this.outsideReaders.set(state.keyOf(part.relation), readers);
          readers.push(reader);
        }
      }
    }
    return this.outsideReaders.get(state.keyOf(relation)) ?? [];
  }
}
