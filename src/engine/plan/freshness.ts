import type { OutsideTable } from '../../compile/index.js';
import { type BuildNode, hasRelation, type Node } from '../../project/index.js';
import type { Session } from '../../targets/index.js';
import { digest } from '../digest.js';
import { builtAs } from '../materializations/index.js';
import type { Inventory } from '../state/inventory.js';
import type { Ownership } from '../state/ownership.js';
import type { NodeRecord } from '../state/records.js';
import { type Fingerprint, hasSameSql, outsideTablesOf } from './fingerprint.js';

/** Names the rows that a reader of a node would see now, as far as they come from nodes; or says why nothing can. */
type Version =
  { readonly known: string; readonly table?: NodeRecord } | { readonly unknown: string; readonly pending?: boolean };

/**
 * Decides what a node's own code and table call for. Nodes are settled parents first, and each then has a version for
 * its readers to compare. Where that has changed, `Reuse` looks at the rows.
 */
export class Freshness {
  private readonly versions = new Map<string, Version>();
  /** For each node without rows of its own, the outside tables whose rows it shows. */
  private readonly shown = new Map<string, readonly OutsideTable[]>();
  /** For the same nodes, a hash of the files and definitions that their rows depend on, if any. */
  private readonly beneath = new Map<string, string>();

  constructor(
    private readonly inventory: Inventory,
    private readonly ownership: Ownership,
  ) {}

  /** Why the node must be built, whatever its inputs hold. */
  ownChange(node: BuildNode, now: Fingerprint): string | undefined {
    const { state, catalog } = this.inventory;
    const record = state.node(node.relation);
    if (!record) return 'new';
    if (!catalog.find(node.relation)) return 'missing from the warehouse';
    const foreign = this.ownership.whyForeign(record);
    if (foreign) return `it ${foreign}`;
    if (!hasSameSql(record, now)) return 'SQL changed';
    if (record.config !== now.config) return 'config changed';
    if (record.hooks !== now.hooks) return 'default code or hooks changed';
    if (record.hooksPending) return 'a hook did not finish';
    const file = Object.keys({ ...record.files, ...now.files }).find((path) => record.files[path] !== now.files[path]);
    if (file !== undefined) return `${file} changed`;
    if (this.inventory.isAltered(record)) return 'changed outside the build';
    return this.inventory.isDoubted(record)
      ? 'too large to check for writes by others'
      : (now.volatile ?? now.unfinished);
  }

  /** For a node that is otherwise current: looks through its table, unless that was done, for writes by others. */
  async outsideChange(node: BuildNode, now: Fingerprint, session: Session): Promise<string | undefined> {
    return (await this.inventory.inspect([node], session)) ? this.ownChange(node, now) : undefined;
  }

  /** The versions of a node's inputs, to be recorded with what is built from them. */
  inputsOf(node: Node): Record<string, string> {
    return Object.fromEntries(
      node.dependsOn.map((id) => {
        const version = this.versions.get(id);
        return [id, version && 'known' in version ? version.known : ''];
      }),
    );
  }

  /** Why an input has no version. One that only waits for its turn comes last. */
  unknownInput(node: Node): { readonly unknown: string; readonly pending?: boolean } | undefined {
    const inputs = node.dependsOn.map((id) => this.versions.get(id) ?? { unknown: `input ${id} is unknown` });
    const unknown = inputs.filter((version) => 'unknown' in version);
    return unknown.find((version) => !('pending' in version)) ?? unknown[0];
  }

  /** The outside tables that a node reads, also through the project's views. */
  outsideOf(node: Node, fingerprint: Fingerprint | undefined): OutsideTable[] {
    const all = [...outsideTablesOf(fingerprint), ...node.dependsOn.flatMap((id) => this.shown.get(id) ?? [])];
    return all.length > 1 ? [...new Map(all.map((table) => [table.sql, table])).values()] : all;
  }

  /** Stands for the files, functions and types that the views under a node use, which no binder's answer covers. */
  beneathOf(node: Node): string[] {
    return node.dependsOn.flatMap((id) => this.beneath.get(id) ?? []);
  }

  /** The record of a node's table, if its rows have a version. */
  tableOf(id: string): NodeRecord | undefined {
    const version = this.versions.get(id);
    return version && 'known' in version ? version.table : undefined;
  }

  /** Whether the node's rows may change in this build. */
  isPending(id: string): boolean {
    const version = this.versions.get(id);
    return version !== undefined && 'pending' in version && version.pending === true;
  }

  /** Settles a node that is planned, but not built yet. */
  expect(node: BuildNode, fingerprint: Fingerprint | undefined): void {
    if (node.materialization.creates === 'view') this.shown.set(node.id, this.outsideOf(node, fingerprint));
    this.versions.set(node.id, { unknown: `if input ${node.name} changes`, pending: true });
  }

  /** Settles a node as it stands in the warehouse, or as `built` leaves it. A view needs its fingerprint. */
  settle(node: Node, fingerprint?: Fingerprint, built?: NodeRecord): void {
    this.shown.delete(node.id);
    this.beneath.delete(node.id);
    this.versions.set(node.id, hasRelation(node) ? this.ofRelation(node, fingerprint, built) : this.through(node, ''));
  }

  private ofRelation(node: BuildNode, fingerprint: Fingerprint | undefined, built: NodeRecord | undefined): Version {
    const { state, catalog } = this.inventory;
    const record = built ?? state.node(node.relation);
    if (!record || (!built && (!catalog.find(node.relation) || this.inventory.isAltered(record)))) {
      return { unknown: `input ${node.name} is not as slsb built it` };
    }
    if (!built && this.inventory.isDoubted(record)) return { unknown: `input ${node.name} is too large to check` };
    // It may be a view of anything, or nothing at all.
    if (node.materialization.custom?.whole) return { unknown: `input ${node.name} has its own materialization` };
    if (builtAs(record).creates !== 'view') return { known: record.version, table: record };
    // A view has no rows of its own: they change with whatever its stored SQL reads.
    if (fingerprint?.volatile) return { unknown: `input ${node.name} ${fingerprint.volatile}` };
    if (!fingerprint || !hasSameSql(record, fingerprint))
      return { unknown: `input ${node.name} is a view that is out of date` };
    return this.through(node, record.version + digest(fingerprint.files), fingerprint);
  }

  private through(node: Node, own: string, fingerprint?: Fingerprint): Version {
    if (node.kind === 'source' && node.config.always) return { unknown: `${node.name} always counts as changed` };
    const outside = this.outsideOf(node, fingerprint);
    if (outside.length > 0) this.shown.set(node.id, outside);
    const used = [...this.beneathOf(node), ...Object.entries(fingerprint?.files ?? {}).sort()];
    if (used.length > 0) this.beneath.set(node.id, digest(used));
    const pending = node.dependsOn.find((id) => this.isPending(id));
    const unknown = pending === undefined ? this.unknownInput(node) : this.versions.get(pending);
    return unknown ?? { known: digest([own, this.inputsOf(node)]) };
  }
}
