import type { NodeCode } from '../../compile/index.js';
import { MappedText, type Text } from '../../diagnostics/index.js';
import { type BuildNode, hasRelation } from '../../project/index.js';
import { parsePlainScript, type RelationWrite } from '../../sql/index.js';
import type { Workspace } from '../options.js';
import { Mentions } from '../plan/mentions.js';

/** The nodes that the text of a node's hooks writes to. Where that hides what it does, all that it names count. */
export function namedWrites(workspace: Workspace, { sideEffects, before, after }: NodeCode): BuildNode[] {
  const { graph, target } = workspace;
  const written = sideEffects.texts.flatMap((text) => writesIn(workspace, text).map(({ node }) => node));
  if (!sideEffects.mayDefine) return written;
  const { words } = [...sideEffects.texts, before.signature, after.signature].reduce(
    (mentions, text) => mentions.add(text),
    new Mentions(target.dialect.quoting),
  );
  const isNamed = ({ name, relation }: BuildNode) => [name, relation.name].some((one) => words.has(one.toLowerCase()));
  return [...written, ...graph.nodes.filter(hasRelation).filter(isNamed)];
}

/** Whether a hook's statement inserts, updates or deletes rows of the node. */
export function writesRowsOf(workspace: Workspace, node: BuildNode, statement: Text): boolean {
  return writesIn(workspace, statement).some((write) => write.node === node && write.effect === 'rows');
}

function writesIn(
  { manifest, graph, target }: Workspace,
  sql: Text,
): { node: BuildNode; effect: RelationWrite['effect'] }[] {
  const names = manifest.nodeCode.anyName();
  return parsePlainScript(MappedText.from(sql), target.dialect.quoting)
    .statements.flatMap((statement) => (statement.kind === 'other' ? statement.writes : []))
    .flatMap(({ parts, effect }) => {
      const node = graph.get(names(parts)?.node?.id ?? '');
      return node && hasRelation(node) ? { node, effect } : [];
    });
}
