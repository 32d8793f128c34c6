import { freeScope } from '../../compile/index.js';
import type { MappedText } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import type { Column } from '../../targets/index.js';
import type { Workspace } from '../options.js';
import { findColumn } from './columns.js';
import { storedKind } from './stored-kind.js';

/** The COMMENT statements that `persist_docs` asks for. With `columnsOf`, only for columns that the relation has. */
export async function persistedDocs(
  node: BuildNode,
  { manifest, target }: Workspace,
  columnsOf?: () => Promise<Column[]>,
): Promise<string[]> {
  const { config, properties } = node;
  if (!config.persist_docs || !properties || node.materialization.storedAs === 'function') return [];
  const scope = freeScope(manifest, { warehouse: undefined, package: properties.package });
  const subject = { relation: node.relation, kind: storedKind(node.materialization) };
  const statements: (string | undefined)[] = [];
  const comment = async (description: MappedText, column?: string) =>
    statements.push(
      target.dialect.commentStatement({ ...subject, column, text: (await scope.render(description)).text }),
    );
  if (config.persist_docs.relation && properties.description) await comment(properties.description);
  const described = config.persist_docs.columns ? properties.columns : [];
  const actual = described.length > 0 && columnsOf ? await columnsOf() : described;
  for (const { name, description } of described) {
    const column = findColumn<{ name: string }>(actual, name);
    if (column && description) await comment(description, column.name);
  }
  return statements.filter((statement) => statement !== undefined);
}
