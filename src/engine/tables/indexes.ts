import { isIndexExpression } from '../../sql/index.js';
import { columnsOf } from './columns.js';
import type { NodeBuild } from './node-build.js';
import { onBehalfOf } from './steps.js';

/** Makes the indexes that the node asks for and its table lacks. DuckDB can only before rows of the table are updated. */
export async function addIndexes(build: NodeBuild): Promise<void> {
  const { node, code, draft, workspace } = build;
  const { quoting } = workspace.target.dialect;
  const isInDoubt = code.indexes.some(({ columns }) => columns.some((entry) => isIndexExpression(entry, quoting)));
  const tableColumns = isInDoubt ? (await columnsOf(build)).map(({ name }) => name) : [];
  for (const index of code.indexes)
    await onBehalfOf(index.span, draft.index(node.relation, { ...index, tableColumns }));
}
