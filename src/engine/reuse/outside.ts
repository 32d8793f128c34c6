import { randomUUID } from 'node:crypto';
import type { OutsideTable } from '../../compile/index.js';
import type { Node } from '../../project/index.js';
import type { Relation } from '../../sql/index.js';
import type { Binding, Contents, OutsideStamp } from '../../targets/contents.js';
import type { Session } from '../../targets/index.js';
import { digest } from '../digest.js';
import { type Lookout, mayHit, type SideWrites } from './lookout.js';
import { hasSignal, readSignal } from './signals.js';
import type { Site } from './site.js';

/** How an outside table stands: a version that names its rows, or why none can. */
export type Standing =
  | {
      readonly version: string;
      /** The stored tables behind the name. */
      readonly tables: readonly Relation[];
      /** Equal at two moments of one build only if nobody wrote in between. */
      readonly witness: string;
      /** The version rests on the source's word. */
      readonly isSignalled?: boolean;
    }
  | { readonly unknown: string };

const TOO_LARGE = 'which is too large to check';
const UNSEEN = 'which slsb cannot check';

/** Tells the versions of the tables and views that no node builds. Each is read once, until something writes to it. */
export class OutsideTables {
  private readonly readers = new Map<string, Set<Node>>();
  private readonly bindings = new Map<string, Promise<Binding | string>>();
  private readonly signals = new Map<string, Promise<string | undefined>>();
  private readonly stamps = new Map<string, { table: Relation; found: Promise<OutsideStamp | string> }>();

  constructor(private readonly site: Site) {}

  /** What a check of these tables can save depends on all their readers, so each should be named before the first. */
  expect(reader: Node, tables: readonly OutsideTable[]): void {
    for (const { sql } of tables) this.readers.set(sql, (this.readers.get(sql) ?? new Set<Node>()).add(reader));
  }

  async standing(table: OutsideTable, lookout: Lookout): Promise<Standing> {
    const unknown = (why: string) => ({ unknown: `reads the outside table ${table.label}, ${why}` });
    const isWritten = (relation: Relation) => mayHit(lookout.unpublished, relation);
    if (isWritten(table.relation)) return unknown('which a hook or script writes to');
    const session = await lookout.session();
    const binding = await onceItWorks(this.bindings, table.sql, () => this.bind(table, session));
    const tables = typeof binding === 'string' ? [] : binding.tables.map(({ relation }) => relation);
    if (tables.some(isWritten)) return unknown('which a hook or script writes to');
    const built = tables.map((relation) => this.site.nodeAt(relation)).find(Boolean);
    if (built) return unknown(`which shows the node ${built.name}`);

    const found: (OutsideStamp | string)[] = typeof binding === 'string' ? [binding] : [];
    for (const relation of tables)
      if (session.contents) found.push(await this.stamp(relation, table, session.contents));
    const problem = found.find((stamp) => typeof stamp === 'string');
    const meaning = typeof binding === 'string' ? '' : binding.meaning;
    if (problem === undefined) {
      const stamps = found.map((one) => (typeof one === 'string' ? one : one.stamp));
      return { version: digest([meaning, stamps]), tables, witness: digest([meaning, found]) };
    }
    const source = this.site.workspace.manifest.registry.sourceAt(table.relation);
    const signal =
      source && (await onceItWorks(this.signals, table.sql, () => readSignal(this.site.workspace, source, session)));
    return signal
      ? { version: digest([meaning, signal]), tables, witness: signal, isSignalled: true }
      : unknown(problem);
  }

  /** Has the tables read again that these writes may have changed. */
  forget(writes: SideWrites): void {
    this.bindings.clear();
    this.signals.clear();
    for (const [key, { table }] of this.stamps) if (mayHit(writes, table)) this.stamps.delete(key);
    this.site.inventory.forgetOutside((name) => mayHit(writes, { name }));
  }

  private async bind({ sql }: OutsideTable, session: Session): Promise<Binding | string> {
    const [binding] = (await session.contents?.bind([{ name: sql }])) ?? [];
    if (!binding || binding.tables.some(({ relation }) => relation.database === 'temp')) return UNSEEN;
    const [called] = binding.functions.length > 0 ? await session.volatileFunctions(binding.functions) : [];
    const volatile = binding.volatile ?? (called && `${called}()`);
    return volatile ? `which uses ${volatile}` : binding;
  }

  private stamp(table: Relation, name: OutsideTable, contents: Contents): Promise<OutsideStamp | string> {
    const key = this.site.inventory.state.keyOf(table);
    const entry = this.stamps.get(key) ?? { table, found: this.readStamp(table, name, contents) };
    this.stamps.set(key, entry);
    return entry.found;
  }

  private async readStamp(table: Relation, name: OutsideTable, contents: Contents): Promise<OutsideStamp | string> {
    const { inventory, costs, isExclusive, workspace } = this.site;
    const key = inventory.state.keyOf(table);
    const kept = inventory.outsideStamps.get(key);
    if (kept) return { stamp: kept };
    const size = await contents.size(table);
    if (!size) return UNSEEN;
    const isWorth = costs.repays(
      costs.expectedMs(contents, 'stamp', table, size),
      size,
      this.readers.get(name.sql) ?? [],
    );
    const found = isWorth ? await costs.timed(contents, 'stamp', table, size, contents.stamp(table)) : undefined;
    if (!isExclusive || table.database !== undefined) return found ?? (isWorth ? UNSEEN : TOO_LARGE);
    if (!found && hasSignal(workspace.manifest.registry.sourceAt(name.relation))) return TOO_LARGE;
    // Where nobody can write unnoticed, any new name serves for the rows until somebody has.
    const stamp = found?.stamp ?? randomUUID();
    inventory.outsideStamps.set(key, stamp);
    return { stamp };
  }
}

/** A failure is not kept, since it may be that of one job's cancellation. */
function onceItWorks<T>(known: Map<string, Promise<T>>, key: string, find: () => Promise<T>): Promise<T> {
  const found = known.get(key)?.catch(find) ?? find();
  if (!known.has(key)) known.set(key, found);
  return found;
}
