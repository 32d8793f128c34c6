import { isPython, type NodeCode } from '../../compile/index.js';
import { type Diagnostic, fail, type MappedText, mapped, type Text, warning } from '../../diagnostics/index.js';
import { type BuildNode, heededValues } from '../../project/index.js';
import { DatabaseError, type RelationSpec, type TableData } from '../../targets/index.js';
import { createConstrained, fitTextColumns, shapeQuery } from './contract.js';
import type { Made, NodeBuild } from './node-build.js';
import { verifyStep } from './steps.js';
import { storedKind } from './stored-kind.js';

/**
 * The node's query in the shape of its contract, once its guards pass. A Python model is run here. Nothing for a CREATE
 * that is more than a query.
 */
export async function checkedQuery(build: NodeBuild): Promise<MappedText | undefined> {
  const main = mainOf(build);
  await verifyStep(build, main);
  if (!main.isQuery) return undefined;
  if (!isPython(build.node)) return shapeQuery(build, main.sql);
  return shapeQuery(build, await (await import('../python/run-model.js')).runPythonModel(build, main.sql));
}

/** Makes the node's table or view anew, from `checkedQuery`'s answer. */
export async function createRelation(build: NodeBuild, query: MappedText | undefined): Promise<Made> {
  warnOfPartitionedView(build);
  const constrained = query && (await createConstrained(build, query));
  if (constrained) return constrained;
  const definition = query ? asQuery(query) : mainOf(build).sql;
  const rows = await build.draft.create({ ...specOf(build.node, definition), replaces: build.existing?.kind });
  await fitTextColumns(build);
  return { rows, anew: true };
}

/** The statements for a person to paste, with the effect of `createRelation`. */
export function creationScript({
  workspace,
  node,
  code: { main },
}: Pick<NodeBuild, 'workspace' | 'node' | 'code'>): Text[] {
  return main
    ? workspace.target.dialect.createStatements(specOf(node, main.isQuery ? asQuery(main.sql) : main.sql))
    : [];
}

/** Makes the node's table anew from rows. */
export async function loadRows(
  { node, draft, existing, signal }: NodeBuild,
  rows: TableData | undefined,
): Promise<Made> {
  const data = rows ?? fail(`"${node.name}" has no rows to load`, { span: node.span });
  async function* batches() {
    for await (const batch of data.batches()) {
      signal.throwIfAborted();
      yield batch;
    }
  }
  try {
    return { rows: await draft.load(node.relation, { ...data, batches }, existing?.kind), anew: true };
  } catch (thrown) {
    if (!(thrown instanceof DatabaseError)) throw thrown;
    const placed = (diagnostic: Diagnostic) => ({ location: { path: node.path }, ...diagnostic });
    throw new DatabaseError(thrown.diagnostics.map(placed)[0] ?? fail(thrown.message), thrown.transient);
  }
}

export function specOf(node: BuildNode, definition: Text): RelationSpec {
  return { relation: node.relation, kind: storedKind(node.materialization), definition, config: heededValues(node) };
}

export function asQuery(query: MappedText): MappedText {
  return mapped`AS\n${query}`;
}

/** Other targets warn of the key themselves. */
function warnOfPartitionedView({ workspace, node, warn }: NodeBuild): void {
  const { name, config, materialization } = node;
  if (materialization.creates !== 'view' || !heededValues(node).partition_by) return;
  if (workspace.manifest.environment.ignoredConfigKeys.includes('partition_by')) return;
  const parts = { span: config.spanOf('partition_by'), hint: 'only a table has partitions' };
  warn(warning(`partition_by has no effect on "${name}", which is a view`, parts));
}

function mainOf({ node, code }: NodeBuild): NonNullable<NodeCode['main']> {
  return code.main ?? fail(`"${node.name}" has no query`, { span: node.span });
}
