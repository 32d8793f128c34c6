import type { Hooks, Step } from '../../compile/index.js';
import type { Column } from '../../targets/index.js';
import { materializationOf } from '../materializations/index.js';
import { columnsOf } from '../tables/columns.js';
import type { Made, Making } from '../tables/context.js';
import { checkConstraints, checkShape } from '../tables/contract.js';
import { checkedQuery, createRelation } from '../tables/create.js';
import { persistedDocs } from '../tables/docs.js';
import { onBehalfOf, verifyStep } from '../tables/steps.js';

/** Does all of one node's work in its draft, from its first hook to its last. Gives the rows written, if known. */
export async function materialize(making: Making): Promise<number | undefined> {
  const { workspace, node, recipe, draft } = making;
  const { read, make = createFromQuery } = materializationOf(node);
  const given = await read?.(making);
  if (making.continues) await draft.amend(node.relation);
  await runHooks(making, recipe.before, async () => given?.columns ?? (await columnsToCome(making)));
  for (const step of recipe.leading) await runStep(making, step);

  const { rows, anew } = await onBehalfOf(node.span, make(making, given));
  for (const step of recipe.trailing) await runStep(making, step);
  for (const { temporary } of [...recipe.leading, ...recipe.trailing])
    if (temporary) await draft.dropTemporary(temporary);
  for (const index of anew ? recipe.indexes : []) await onBehalfOf(index.span, draft.index(node.relation, index));
  await runHooks(making, recipe.after, () => columnsOf(making));

  await checkShape(making);
  await checkConstraints(making);
  const { grants, spanOf } = node.config;
  if (grants) await onBehalfOf(spanOf('grants'), draft.grant(node.relation, grants));
  for (const comment of await persistedDocs(node, workspace, () => columnsOf(making))) {
    await onBehalfOf(spanOf('persist_docs'), draft.query(comment));
  }
  return recipe.trailing.length > 0 ? undefined : rows;
}

async function createFromQuery(making: Making): Promise<Made> {
  return createRelation(making, await checkedQuery(making));
}

async function runStep(making: Making, step: Step): Promise<void> {
  await verifyStep(making, step);
  if (step.temporary) await making.draft.createTemporary(step.temporary, step.sql);
  else await making.draft.query(step.sql);
}

async function runHooks(
  { draft, lookups }: Making,
  hooks: Hooks,
  columns: () => Promise<readonly Pick<Column, 'name'>[] | undefined>,
) {
  const names = hooks.needColumns ? (await columns())?.map(({ name }) => name) : undefined;
  for (const { text, commentOnly } of await hooks.statements({
    warehouse: lookups,
    columns: names,
    transaction: true,
  })) {
    if (!commentOnly) await draft.query(text);
  }
}

/** Before the table is made. A query that needs its hooks or temporary tables first has the old table's, if any. */
async function columnsToCome(making: Making): Promise<Column[] | undefined> {
  const { recipe, draft, existing } = making;
  const described = recipe.main?.isQuery ? await draft.describe(recipe.main.sql).catch(() => undefined) : undefined;
  return described ?? (existing && columnsOf(making));
}
