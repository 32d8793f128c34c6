import type { BuildNode } from '../../project/index.js';
import type { CatalogRelation, Draft, Session, StampedRelation, Target } from '../../targets/index.js';
import { builtAs } from '../materializations/index.js';
import { storedKind } from '../tables/stored-kind.js';
import { Catalog } from './catalog.js';
import type { Entry, NodeRecord, StampRecord } from './records.js';
import type { StampReader } from './stamp-reader.js';
import { State } from './store.js';

interface Present {
  readonly record: NodeRecord;
  readonly found: CatalogRelation;
}

/** Whether a later build should read all rows of this table, to see if someone else wrote to it. */
export type IsWorthReading = (record: NodeRecord) => Promise<boolean>;

/** What the warehouse holds, and what the state says about it. */
export class Inventory {
  /** Versions whose relation does not look as the build left it. */
  private readonly altered = new Set<string>();
  /** Versions that have been inspected, or need not be. */
  private readonly inspected = new Set<string>();
  /** Versions that are too large to inspect. */
  private readonly doubted = new Set<string>();
  /** By key: the stamps of outside tables that hold for as long as nobody else has written to the warehouse. */
  readonly outsideStamps = new Map<string, string>();

  private constructor(
    readonly catalog: Catalog,
    readonly state: State,
    /** Whoever keeps an inventory beyond its session gives it another. */
    public reader: StampReader,
  ) {}

  static async take(target: Target, session: Session): Promise<Inventory> {
    const catalog = new Catalog(target.dialect);
    await catalog.refresh(session);
    return new Inventory(catalog, await State.read(target, session, catalog), session);
  }

  /**
   * Looks for changes that others made to these relations, unless that is known already and not asked `again`. Says
   * whether it has looked at any.
   */
  async inspect(nodes: readonly Pick<BuildNode, 'relation'>[], reader = this.reader, again = false): Promise<boolean> {
    const unknown = this.present(nodes).filter(({ record }) => again || !this.inspected.has(record.version));
    const stamped = unknown.filter(({ record }) => this.stampOf(record) !== undefined);
    const wanted = stamped.map(({ record, found }) => ({ ...found, isQuick: this.stampOf(record)?.depth !== 'whole' }));
    const stamps = wanted.length > 0 ? await reader.stamps(wanted) : [];
    stamped.forEach(({ record }, at) => {
      const { stamp, depth } = this.stampOf(record) ?? {};
      if (stamps[at] !== stamp) this.altered.add(record.version);
      else if (depth === 'quick') this.doubted.add(record.version);
    });
    for (const { record } of unknown) this.inspected.add(record.version);
    return stamped.length > 0;
  }

  /** Takes every relation as inspected, on proof that nobody has written to any. That proof does not cover an attached database. */
  trustAll(): void {
    for (const { version, relation } of this.state.nodes()) if (!relation.database) this.inspected.add(version);
    const sealed = this.state.get('sealed', '');
    if (!sealed || sealed.token !== this.state.get('seal', '')) return;
    for (const [key, stamp] of Object.entries(sealed.stamps)) this.outsideStamps.set(key, stamp);
  }

  /** Has relations inspected again, since others may have written to them. */
  trustNone(): void {
    this.inspected.clear();
    this.outsideStamps.clear();
  }

  /** Drops the stamps of the outside tables whose lower-case names pass the test. */
  forgetOutside(test: (name: string) => boolean): void {
    for (const key of this.outsideStamps.keys()) if (test(this.state.nameIn(key))) this.outsideStamps.delete(key);
  }

  /** Whether every relation that slsb has built is known to be as the state has it. */
  get isIntact(): boolean {
    return this.present(this.state.nodes()).every(
      ({ record: { version } }) =>
        this.inspected.has(version) && !this.altered.has(version) && !this.doubted.has(version),
    );
  }

  /** Whether this version is known to be there, just as its node left it. */
  isAsBuilt(record: NodeRecord): boolean {
    const isKnown = this.inspected.has(record.version) && !this.isDoubted(record) && !record.hooksPending;
    return isKnown && !this.isAltered(record) && this.catalog.find(record.relation) !== undefined;
  }

  /** Whether someone may have written to this version, which is too large to look through. */
  isDoubted({ version }: NodeRecord): boolean {
    return this.doubted.has(version);
  }

  /** Whether something other than its node has written to this version of a relation. */
  isAltered({ relation, version }: NodeRecord): boolean {
    return this.altered.has(version) || this.state.get('touch', this.state.keyOf(relation))?.version === version;
  }

  /** Stamps for those of the nodes' relations whose current version has none yet, or one from release 0.1.0. */
  async newStamps(nodes: readonly BuildNode[], isWorthReading: IsWorthReading): Promise<Entry[]> {
    const unstamped = this.present(nodes).filter(({ record }) => {
      const stored = this.stampOf(record);
      return !stored || (!stored.depth && this.isAsBuilt(record));
    });
    const entries = await this.stampEntries(unstamped, isWorthReading, (wanted) => this.reader.stamps(wanted));
    for (const { record } of unstamped) this.inspected.add(record.version);
    return entries;
  }

  /** Stamps to publish with these records, where another client could write before the build ends. */
  async stampsInDraft(draft: Draft, records: readonly NodeRecord[], isWorthReading: IsWorthReading): Promise<Entry[]> {
    const made = records.map((record) => ({ record, found: catalogEntry(record) }));
    return draft.stamps ? this.stampEntries(made, isWorthReading, draft.stamps.bind(draft)) : [];
  }

  private async stampEntries(
    relations: readonly Present[],
    isWorthReading: IsWorthReading,
    read: StampReader['stamps'],
  ): Promise<Entry[]> {
    const wanted: StampedRelation[] = [];
    for (const { record, found } of relations) wanted.push({ ...found, isQuick: !(await isWorthReading(record)) });
    const stamps = wanted.length > 0 ? await read(wanted) : [];
    return relations.map(({ record: { relation, version } }, at) => ({
      kind: 'stamp',
      name: this.state.keyOf(relation),
      body: { version, stamp: stamps[at] ?? '', depth: wanted[at]?.isQuick ? 'quick' : 'whole' },
    }));
  }

  private stampOf({ relation, version }: NodeRecord): StampRecord | undefined {
    const stored = this.state.get('stamp', this.state.keyOf(relation));
    return stored?.version === version ? stored : undefined;
  }

  private present(nodes: readonly Pick<BuildNode, 'relation'>[]): Present[] {
    return nodes.flatMap(({ relation }) => {
      const record = this.state.node(relation);
      const found = this.catalog.find(relation);
      return record && found ? [{ record, found }] : [];
    });
  }
}

/** How the catalog shows what a record says was built. */
export function catalogEntry(record: NodeRecord): CatalogRelation {
  const traits = builtAs(record);
  return { ...record.relation, kind: storedKind(traits), estimatedRows: traits.keeps ? undefined : record.rows };
}
