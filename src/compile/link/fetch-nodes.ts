import { type Diagnostic, error } from '../../diagnostics/index.js';
import { type BuildNode, nodeBase, resolveConfig } from '../../project/index.js';
import { parseScript } from '../../sql/index.js';
import type { Compiled } from './code-by-node.js';
import { contentOf, type LinkContext } from './content.js';

/** A node for each distinct call of a source function. Its code's query, if it has one, is its `paramquery`. */
export async function fetchNodes(
  context: LinkContext,
  compiled: Map<string, Compiled>,
  diagnostics: Diagnostic[],
): Promise<BuildNode[]> {
  const { project, naming, materializations } = context.environment;
  const nodes: BuildNode[] = [];
  // A paramquery may call a source function too; the loop sees what it adds to the map.
  for (const { content: caller, subject: from } of compiled.values()) {
    for (const fetch of caller.fetches) {
      const { id, relation, call, parameter } = fetch;
      if (compiled.has(id)) continue;
      const subject = { name: `${call.name}()`, kind: 'fetch', package: from.package, path: from.path, layers: [] };
      const script = parameter && parseScript(parameter.query, { extensions: true, quoting: naming.quoting });
      const [main, extra] = script?.statements ?? [];
      const isQuery = (main?.kind === 'query' || main?.kind === 'chain') && !extra;
      if (script && !isQuery)
        diagnostics.push(script.diagnostics[0] ?? error('paramquery must be one query', { span: call.span }));
      const name = { text: subject.name, quoted: false, span: call.span };
      const nodeScript = isQuery ? { name, leading: [], main, trailing: [] } : undefined;
      const content = await contentOf({ subject, nodeScript }, context);
      diagnostics.push(...content.diagnostics);
      compiled.set(id, { subject, nodeScript, content });
      const place = { folders: [from.package], span: call.span, ...subject };
      const base = nodeBase(project, place, resolveConfig([]), content.mentions);
      const own = { materialization: materializations.fetch, relation, dynamic: true, writes: [], problems: [], fetch };
      nodes.push({ id, kind: 'fetch', ...base, ...own });
    }
  }
  return nodes;
}
