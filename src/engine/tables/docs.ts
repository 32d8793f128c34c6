import { freeScope } from '../../compile/index.js';
import type { MappedText } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import { quoteName, quoteString } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import type { Workspace } from '../options.js';
import { findColumn } from './columns.js';

/** The COMMENT statements that `persist_docs` asks for. With `columnsOf`, only for columns that the relation has. */
export async function persistedDocs(
  node: BuildNode,
  { manifest, target }: Workspace,
  columnsOf?: () => Promise<Column[]>,
): Promise<string[]> {
  const { config, properties } = node;
  if (!config.persist_docs || !properties) return [];
  const scope = freeScope(manifest, { warehouse: undefined, package: properties.package });
  const literal = async (description: MappedText) => quoteString((await scope.render(description)).text);
  const table = target.dialect.relationName(node.relation);
  const statements: string[] = [];
  if (config.persist_docs.relation && properties.description) {
    statements.push(
      `COMMENT ON ${node.materialization.creates === 'view' ? 'VIEW' : 'TABLE'} ${table} IS ${await literal(properties.description)}`,
    );
  }
  const described = config.persist_docs.columns ? properties.columns : [];
  const actual = described.length > 0 && columnsOf ? await columnsOf() : described;
  for (const { name, description } of described) {
    const column = findColumn<{ name: string }>(actual, name);
    if (column && description)
      statements.push(`COMMENT ON COLUMN ${table}.${quoteName(column.name)} IS ${await literal(description)}`);
  }
  return statements;
}
