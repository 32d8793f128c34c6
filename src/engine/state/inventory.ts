import type { BuildNode } from '../../project/index.js';
import type { CatalogRelation, Draft, Session, Target } from '../../targets/index.js';
import { builtAs } from '../materializations/index.js';
import { Catalog } from './catalog.js';
import type { Entry, NodeRecord } from './records.js';
import type { StampReader } from './stamp-reader.js';
import { State } from './store.js';

interface Present {
  readonly record: NodeRecord;
  readonly found: CatalogRelation;
}

/** What the warehouse holds, and what the state says about it. */
export class Inventory {
  /** Versions whose relation does not look as the build left it. */
  private readonly altered = new Set<string>();
  /** Versions that have been inspected, or need not be. */
  private readonly inspected = new Set<string>();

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

  /** Looks for changes that others made to these relations, unless that is known already. */
  async inspect(nodes: readonly Pick<BuildNode, 'relation'>[]): Promise<void> {
    const unknown = this.present(nodes).filter(({ record }) => !this.inspected.has(record.version));
    const stamped = unknown.filter(({ record }) => this.stampOf(record) !== undefined);
    const stamps = stamped.length > 0 ? await this.reader.stamps(stamped.map(({ found }) => found)) : [];
    stamped.forEach(({ record }, at) => {
      if (stamps[at] !== this.stampOf(record)) this.altered.add(record.version);
    });
    for (const { record } of unknown) this.inspected.add(record.version);
  }

  /** Takes every relation as inspected, on proof that nobody has written to any. That proof does not cover an attached database. */
  trustAll(): void {
    for (const { version, relation } of this.state.nodes()) if (!relation.database) this.inspected.add(version);
  }

  /** Has relations inspected again, since others may have written to them. */
  trustNone(): void {
    this.inspected.clear();
  }

  /** Whether every relation that slsb has built is known to be as the state has it. */
  get isIntact(): boolean {
    return this.present(this.state.nodes()).every(
      ({ record: { version } }) => this.inspected.has(version) && !this.altered.has(version),
    );
  }

  /** Whether something other than its node has written to this version of a relation. */
  isAltered({ relation, version }: NodeRecord): boolean {
    return this.altered.has(version) || this.state.get('touch', this.state.keyOf(relation))?.version === version;
  }

  /** Stamps for those of the nodes' relations whose current version has none yet. */
  async newStamps(nodes: readonly BuildNode[]): Promise<Entry[]> {
    const unstamped = this.present(nodes).filter(({ record }) => this.stampOf(record) === undefined);
    const stamps = unstamped.length > 0 ? await this.reader.stamps(unstamped.map(({ found }) => found)) : [];
    for (const { record } of unstamped) this.inspected.add(record.version);
    return unstamped.map(({ record }, at) => this.stampEntry(record, stamps[at]));
  }

  /** Stamps to publish with these records, where another client could write before the build ends. */
  async stampsInDraft(draft: Draft, records: readonly NodeRecord[]): Promise<Entry[]> {
    if (!draft.stamps || records.length === 0) return [];
    const stamps = await draft.stamps(
      records.map((record) => ({ ...record.relation, kind: builtAs(record).creates ?? 'table' })),
    );
    return records.map((record, at) => this.stampEntry(record, stamps[at]));
  }

  private stampEntry({ relation, version }: NodeRecord, stamp = ''): Entry {
    return { kind: 'stamp', name: this.state.keyOf(relation), body: { version, stamp } };
  }

  private stampOf({ relation, version }: NodeRecord): string | undefined {
    const stored = this.state.get('stamp', this.state.keyOf(relation));
    return stored?.version === version ? stored.stamp : undefined;
  }

  private present(nodes: readonly Pick<BuildNode, 'relation'>[]): Present[] {
    return nodes.flatMap(({ relation }) => {
      const record = this.state.node(relation);
      const found = this.catalog.find(relation);
      return record && found ? [{ record, found }] : [];
    });
  }
}
