import { type Quoting, readQuery } from '../../sql/index.js';
import type { NodeScript } from '../parse/node-script.js';
import type { Parsed } from '../parse/renderable.js';
import type { Edges } from './edges.js';
import type { TableNames } from './table-names.js';

/** What one node of a file does to nodes, by their ids. */
interface Part {
  readonly script: NodeScript;
  readonly id: string;
  /** Those that it reads or writes to. */
  readonly uses: ReadonlySet<string>;
  readonly writes: ReadonlySet<string>;
}

/** How the nodes of a file use each other. */
export class ScriptOrder {
  private static readonly known = new WeakMap<readonly NodeScript[], ScriptOrder>();
  /** Every node that the file makes, reads or writes to. */
  readonly mentioned = new Set<string>();
  private readonly parts = new Map<NodeScript, Part>();
  /** For each node that another part than its own writes to, the parts that use it, in the file's order. */
  private readonly users = new Map<string, Part[]>();

  private constructor(scripts: readonly NodeScript[], names: TableNames, quoting: Quoting) {
    for (const script of scripts) {
      const statements = [...script.leading, script.main, ...script.trailing];
      const idsOf = (places: readonly { readonly parts: Parameters<TableNames>[0] }[]) =>
        places.flatMap(({ parts }) => names(parts)?.node?.id ?? []);
      const writes = idsOf(statements.flatMap((statement) => (statement.kind === 'other' ? statement.writes : [])));
      const reads = idsOf(statements.flatMap(({ text }) => readQuery(text, quoting).relations));
      const id = names([script.name])?.node?.id ?? '';
      this.parts.set(script, { script, id, uses: new Set([...reads, ...writes]), writes: new Set(writes) });
      for (const other of [id, ...reads, ...writes]) this.mentioned.add(other);
      for (const other of writes) if (other !== id) this.users.set(other, []);
    }
    for (const part of this.parts.values()) {
      for (const id of part.uses) if (id !== part.id) this.users.get(id)?.push(part);
    }
  }

  /** Nothing for a file of one node. */
  static of({ nodeScripts }: Parsed, names: TableNames, quoting: Quoting): ScriptOrder | undefined {
    if (nodeScripts.length < 2) return undefined;
    const order = ScriptOrder.known.get(nodeScripts) ?? new ScriptOrder(nodeScripts, names, quoting);
    ScriptOrder.known.set(nodeScripts, order);
    return order;
  }

  /**
   * A table that the file changes after making it looks different at each place in the file. So its users are built in
   * the file's order, and one that comes before a change is built together with the table, as a writer is.
   */
  addEdges(script: NodeScript, edges: Edges): void {
    const part = this.parts.get(script);
    for (const id of part?.uses ?? []) {
      const users = this.users.get(id) ?? [];
      const at = part ? users.indexOf(part) : -1;
      if (at === -1) continue;
      const previous = users[at - 1];
      if (previous?.id) edges.add(previous.id, script.main.span);
      if (users.findLastIndex(({ writes }) => writes.has(id)) > at) edges.writes.add(id);
    }
  }
}
