import type { Hooks, Step } from '../../compile/index.js';
import { type MappedText, warning } from '../../diagnostics/index.js';
import { heededValues } from '../../project/index.js';
import { rowCountsOf } from '../../render/context/queries.js';
import type { Column } from '../../targets/index.js';
import { materializationOf } from '../materializations/index.js';
import { columnsOf } from '../tables/columns.js';
import { checkConstraints, checkShape } from '../tables/contract.js';
import { checkedQuery, createRelation } from '../tables/create.js';
import { persistedDocs } from '../tables/docs.js';
import { addIndexes } from '../tables/indexes.js';
import type { Made, NodeBuild } from '../tables/node-build.js';
import { onBehalfOf, verifyStep } from '../tables/steps.js';

/** Told of each statement of a hook, with the count of the rows that it changed if the database tells. */
type OnHook = (statement: MappedText, changed: number | undefined) => void;

/** Does all of one node's work in its draft, from its first hook to its last. Gives the rows written, if known. */
export async function materialize(
  build: NodeBuild,
  onHook?: OnHook,
  { read, make = createFromQuery } = materializationOf(build.node),
): Promise<number | undefined> {
  const { workspace, node, code, draft } = build;
  const given = await read?.(build);
  if (build.continues) await draft.amend(node.relation);
  warnOfPartitions(build);
  await runHooks(build, code.before, async () => given?.columns ?? (await columnsToCome(build)), onHook);
  for (const step of code.leading) await runStep(build, step);

  const { rows, anew } = await onBehalfOf(node.span, make(build, given));
  if (code.after.signature) rowCountsOf(workspace.manifest.environment.progress).set(node.id, rows);
  for (const step of code.trailing) await runStep(build, step);
  for (const { temporary } of [...code.leading, ...code.trailing]) if (temporary) await draft.dropTemporary(temporary);
  if (anew && code.indexes.length > 0) await addIndexes(build);
  await runHooks(build, code.after, () => columnsOf(build), onHook);

  await checkShape(build);
  await checkConstraints(build);
  const { grants, spanOf } = node.config;
  if (grants) await onBehalfOf(spanOf('grants'), draft.grant(node.relation, grants));
  for (const comment of await persistedDocs(node, workspace, () => columnsOf(build))) {
    await onBehalfOf(spanOf('persist_docs'), draft.query(comment));
  }
  return code.trailing.length > 0 ? undefined : rows;
}

/** Only a table that is made anew can be partitioned. */
function warnOfPartitions({ node, continues, existing, warn }: NodeBuild): void {
  const { name, config, materialization } = node;
  if (!continues || !heededValues(node).partition_by || existing?.isPartitioned !== false) return;
  const hint = materialization.keeps === 'rows' ? 'rebuild it with --full-refresh' : undefined;
  const message = `partition_by has no effect on "${name}", whose table was made without partitions`;
  warn(warning(message, { span: config.spanOf('partition_by'), hint }));
}

export async function createFromQuery(build: NodeBuild): Promise<Made> {
  return createRelation(build, await checkedQuery(build));
}

async function runStep(build: NodeBuild, step: Step): Promise<void> {
  await verifyStep(build, step);
  if (step.temporary) await build.draft.createTemporary(step.temporary, step.sql);
  else await build.draft.query(step.sql);
}

async function runHooks(
  { draft, lookups }: NodeBuild,
  hooks: Hooks,
  columns: () => Promise<readonly Pick<Column, 'name'>[] | undefined>,
  onHook?: OnHook,
) {
  const names = hooks.needColumns ? (await columns())?.map(({ name }) => name) : undefined;
  for (const { text, commentOnly } of await hooks.statements({
    warehouse: lookups,
    columns: names,
    transaction: true,
  })) {
    if (commentOnly) continue;
    const { changed } = await draft.query(text);
    onHook?.(text, changed);
  }
}

/** Before the table is made. A query that needs its hooks or temporary tables first has the old table's, if any. */
async function columnsToCome(build: NodeBuild): Promise<Column[] | undefined> {
  const { code, draft, existing } = build;
  const described = code.main?.isQuery ? await draft.describe(code.main.sql).catch(() => undefined) : undefined;
  return described ?? (existing && columnsOf(build));
}
