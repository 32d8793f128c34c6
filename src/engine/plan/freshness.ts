import { type BuildNode, hasRelation, type Node, type TestNode } from '../../project/index.js';
import { digest } from '../digest.js';
import { builtAs } from '../materializations/index.js';
import type { Inventory } from '../state/inventory.js';
import type { Ownership } from '../state/ownership.js';
import type { NodeRecord } from '../state/records.js';
import type { Fingerprint } from './fingerprint.js';

/** The rows that a reader of a node would see now: a version, or why none can be named. */
type Version = { readonly known: string } | { readonly unknown: string; readonly pending?: boolean };

/** Decides what is stale. Nodes are settled parents first, and each then has a version for its readers to compare. */
export class Freshness {
  private readonly versions = new Map<string, Version>();

  private readonly names = new Map<string, string>();

  constructor(
    private readonly inventory: Inventory,
    private readonly ownership: Ownership,
  ) {}

  /** Why the node must be built, or nothing if its relation is provably current. */
  staleReason(node: BuildNode, fingerprint: Fingerprint): string | undefined {
    const record = this.inventory.state.node(node.relation);
    if (!record) return 'new';
    return this.ownChange(node, record, fingerprint) ?? (node.fetch ? undefined : this.inputChange(node, record));
  }

  /** The versions of a node's inputs, to be recorded with what is built from them. */
  inputsOf(node: Node): Record<string, string> {
    return Object.fromEntries(node.dependsOn.map((id) => [id, this.known(id) ?? '']));
  }

  /** Stands for a data test and the rows that it reads. Empty where its result may not be reused. */
  signatureOf(test: TestNode, { volatile, ...parts }: Fingerprint): string {
    const inputs = this.inputsOf(test);
    return volatile || Object.values(inputs).includes('') ? '' : digest([parts, inputs]);
  }

  /** Whether the node's rows will change in this build. */
  isPending(id: string): boolean {
    const version = this.versions.get(id);
    return version !== undefined && 'pending' in version && version.pending === true;
  }

  /** Settles a node that is planned, but not built yet. */
  expect(node: BuildNode): void {
    this.versions.set(node.id, { unknown: `input ${node.name} changes`, pending: true });
  }

  /** Settles a node as it stands in the warehouse, or as `built` leaves it. A view needs its fingerprint. */
  settle(node: Node, fingerprint?: Fingerprint, built?: NodeRecord): void {
    this.names.set(node.id, node.name);
    this.versions.set(node.id, hasRelation(node) ? this.ofRelation(node, fingerprint, built) : this.through(node, ''));
  }

  private ofRelation(node: BuildNode, fingerprint: Fingerprint | undefined, built: NodeRecord | undefined): Version {
    const record = built ?? this.inventory.state.node(node.relation);
    if (!record || (!built && (!this.inventory.catalog.find(node.relation) || this.inventory.isAltered(record)))) {
      return { unknown: `input ${node.name} is not as slsb built it` };
    }
    if (builtAs(record).creates !== 'view') return { known: record.version };
    // A view has no rows of its own: they change with whatever its stored SQL reads.
    if (fingerprint?.volatile) return { unknown: `input ${node.name} ${fingerprint.volatile}` };
    if (fingerprint?.sql !== record.sql) return { unknown: `input ${node.name} is a view that is out of date` };
    return this.through(node, record.version + digest(fingerprint.files));
  }

  private through(node: Node, own: string): Version {
    const inputs = node.dependsOn.map((id) => this.versions.get(id) ?? { unknown: `input ${id} is unknown` });
    const unknown = inputs.filter((version) => 'unknown' in version);
    return unknown.find(({ pending }) => pending) ?? unknown[0] ?? { known: digest([own, this.inputsOf(node)]) };
  }

  private known(id: string): string | undefined {
    const version = this.versions.get(id);
    return version && 'known' in version ? version.known : undefined;
  }

  private ownChange(node: BuildNode, record: NodeRecord, now: Fingerprint): string | undefined {
    if (!this.inventory.catalog.find(node.relation)) return 'missing from the warehouse';
    const foreign = this.ownership.whyForeign(record);
    if (foreign) return `it ${foreign}`;
    if (record.sql !== now.sql) return 'SQL changed';
    if (record.config !== now.config) return 'config changed';
    if (record.hooks !== now.hooks) return 'default code or hooks changed';
    if (record.hooksPending) return 'a hook did not finish';
    const file = Object.keys({ ...record.files, ...now.files }).find((path) => record.files[path] !== now.files[path]);
    if (file !== undefined) return `${file} changed`;
    return this.inventory.isAltered(record) ? 'changed outside the build' : now.volatile;
  }

  private inputChange(node: BuildNode, record: NodeRecord): string | undefined {
    for (const id of node.dependsOn) {
      const version = this.versions.get(id);
      if (version && 'unknown' in version) return version.unknown;
      if (record.inputs[id] !== version?.known) return `input ${this.names.get(id)} changed`;
    }
    return undefined;
  }
}
