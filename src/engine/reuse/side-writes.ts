import { isOneStatement, type NodeCode } from '../../compile/index.js';
import { MappedText, type Text } from '../../diagnostics/index.js';
import type { Node } from '../../project/index.js';
import { splitStatements } from '../../sql/index.js';
import type { Footprint, Session } from '../../targets/index.js';
import type { Workspace } from '../options.js';
import { footprintKey, footprintOf } from './footprint.js';
import { ANY_WRITES, combined, NO_WRITES, type SideWrites } from './lookout.js';

/** Works out what SQL beside a node's query may write to, also through views, keys and triggers. */
export class SideWriteFinder {
  private readonly byFootprint = new Map<string, SideWrites>();

  constructor(private readonly workspace: Workspace) {}

  async ofCode(node: Node, code: NodeCode, session: () => Promise<Session>): Promise<SideWrites> {
    if (isOneStatement(code)) return NO_WRITES;
    // That holds for a hook whose text is not known before its turn.
    if (code.sideEffects.mayDefine) return ANY_WRITES;
    const script = [...code.leading, ...code.trailing].flatMap(({ sql, temporary }) => (temporary ? [] : sql));
    return this.ofStatements([...code.sideEffects.texts, ...script], session, node);
  }

  /** Leaves out the writes to `own`. */
  async ofStatements(texts: readonly Text[], session: () => Promise<Session>, own?: Node): Promise<SideWrites> {
    const { manifest, target } = this.workspace;
    const { quoting } = target.dialect;
    const names = manifest.nodeCode.anyName();
    const found: SideWrites[] = [];
    for (const { text, commentOnly } of texts.flatMap((one) => splitStatements(MappedText.from(one), quoting))) {
      const footprint = commentOnly ? undefined : footprintOf(text, quoting);
      if (!footprint) continue;
      const isOthers = (parts: Footprint['writes'][number]) => !own || names(parts)?.node?.id !== own.id;
      const writes = footprint.writes.filter(isOthers);
      found.push(await this.reach({ ...footprint, writes, reads: footprint.reads.filter(isOthers) }, session));
    }
    return combined(found);
  }

  private async reach(footprint: Footprint, session: () => Promise<Session>): Promise<SideWrites> {
    const key = footprintKey(footprint);
    const known = this.byFootprint.get(key);
    if (known) return known;
    const { tables, anyOther } = await this.workspace.target.writeTracer.reach(await session(), footprint);
    const names = [...tables.map(({ name }) => name), ...footprint.writes.map((parts) => parts.at(-1)?.text ?? '')];
    const writes = {
      names: new Set(names.map((name) => name.toLowerCase())),
      anyOther: anyOther || footprint.isOpaque,
    };
    this.byFootprint.set(key, writes);
    return writes;
  }
}
