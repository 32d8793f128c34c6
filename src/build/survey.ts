import type { BuildNode } from '../render/index.js';
import type { CatalogRelation, Session, Target } from '../targets/index.js';
import { Catalog } from './catalog.js';
import type { StampReader } from './stamp-reader.js';
import type { Entry, NodeRecord } from './state/records.js';
import { State } from './state/store.js';

interface Present {
  readonly record: NodeRecord;
  readonly found: CatalogRelation;
}

/** What the warehouse holds, and what the state says about it. */
export class Survey {
  /** Versions whose relation does not look as the build left it. */
  private readonly altered = new Set<string>();
  private isInspected = false;
  private knowsAll: boolean;

  private constructor(
    readonly catalog: Catalog,
    readonly state: State,
  ) {
    this.knowsAll = state.nodes().length === 0;
  }

  static async take(target: Target, session: Session): Promise<Survey> {
    const catalog = await Catalog.read(target.dialect, session);
    return new Survey(catalog, await State.read(target, session, catalog));
  }

  /** Looks for changes that others made to these nodes' relations, unless `inspectAll` has just done so. */
  async inspect(reader: StampReader, nodes: readonly BuildNode[]): Promise<void> {
    if (!this.isInspected) await this.compare(reader, this.present(nodes));
    this.isInspected = false;
  }

  /** Looks at everything that slsb has built, before the project is known. An unbroken seal leaves nothing to see. */
  async inspectAll(reader: StampReader, isSealed: boolean): Promise<void> {
    if (!isSealed) await this.compare(reader, this.present(this.state.nodes()));
    this.isInspected = true;
    this.knowsAll = true;
  }

  /** Whether every relation that the state names was inspected or made since, and is as the state has it. */
  get isFaithful(): boolean {
    return this.knowsAll && this.state.nodes().every(({ version }) => !this.altered.has(version));
  }

  /** Whether something other than its node has written to this version of a relation. */
  isAltered({ relation, version }: NodeRecord): boolean {
    return this.altered.has(version) || this.state.get('touch', this.state.keyOf(relation))?.version === version;
  }

  /** Stamps for those of the nodes' relations whose current version has none yet. */
  async newStamps(reader: StampReader, nodes: readonly BuildNode[]): Promise<Entry[]> {
    const unstamped = this.present(nodes).filter(({ record }) => this.stampOf(record) === undefined);
    const stamps = unstamped.length > 0 ? await reader.stamps(unstamped.map(({ found }) => found)) : [];
    return unstamped.map(({ record: { relation, version } }, at) => ({
      kind: 'stamp',
      name: this.state.keyOf(relation),
      body: { version, stamp: stamps[at] ?? '' },
    }));
  }

  private async compare(reader: StampReader, relations: readonly Present[]): Promise<void> {
    const stamped = relations.filter(({ record }) => this.stampOf(record) !== undefined);
    const stamps = stamped.length > 0 ? await reader.stamps(stamped.map(({ found }) => found)) : [];
    stamped.forEach(({ record }, at) => {
      if (stamps[at] !== this.stampOf(record)) this.altered.add(record.version);
    });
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
