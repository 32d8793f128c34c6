import { type Diagnostic, didYouMean, error, type MappedText, mapped, type Text } from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import { type Column, unlessRefused } from '../../targets/index.js';
import { columnsOf, pairColumns, tableOf } from '../tables/columns.js';
import { asQuery, checkedQuery, createRelation, creationScript } from '../tables/create.js';
import { incrementStatements, NEW_ROWS, STRATEGIES, strategyFor } from '../tables/increment-sql.js';
import { addIndexes } from '../tables/indexes.js';
import { keysOf, refuseDuplicates } from '../tables/keys.js';
import type { Made, NodeBuild } from '../tables/node-build.js';
import { reshape, storableRows, wantedColumns } from '../tables/reshape.js';
import { onBehalfOf } from '../tables/steps.js';
import type { Binding, Materialization, Scripting } from './materialization.js';

const ON_DUPLICATES = 'keep one row for each key in the query, or use the strategy delete+insert';

/** A table that each build adds rows to. */
export const incremental: Materialization = {
  name: 'incremental',
  nodeKind: 'model',
  creates: 'table',
  keeps: 'rows',
  hasIncrement: true,
  defaultCode: ['table', 'form', 'incremental'],
  problems,
  async make(build) {
    const query = await checkedQuery(build);
    if (query && build.continues) return addIncrement(build, query);
    const made = await createRelation(build, query);
    await checkFirstRows(build);
    return made;
  },
  script: async (scripting) => (scripting.continues ? incrementScript(scripting) : creationScript(scripting)),
  async bindFirst(binding, columns) {
    await binding.define(columns);
    await binding.attempt(() =>
      keysOf(binding, 'unique_key', binding.node.config.unique_key, tableOf(binding), columns),
    );
  },
  bindIncrement,
};

function problems({ span, config, rules }: BuildNode): Diagnostic[] {
  const found: Diagnostic[] = [];
  const report = (key: string, message: string, hint?: string) =>
    found.push(error(message, { span: config.spanOf(key) ?? span, hint }));
  const strategy = config.incremental_strategy;
  if (strategy !== undefined && strategy !== 'default' && !STRATEGIES.includes(strategy)) {
    const hint = didYouMean(strategy, STRATEGIES) ?? `use ${STRATEGIES.join(', ')}`;
    report('incremental_strategy', `the incremental strategy "${strategy}" is not supported`, hint);
  } else if (
    rules.strategyNeedsKey &&
    strategy !== undefined &&
    strategy !== 'append' &&
    config.unique_key.length === 0
  ) {
    report('incremental_strategy', `the strategy ${strategy} needs a unique_key`, 'name the key, or use append');
  }
  if (config.merge_update_columns && config.merge_exclude_columns) {
    report('merge_exclude_columns', 'give merge_update_columns or merge_exclude_columns, not both');
  }
  return found;
}

/** Adds a query's rows to the node's table. The count is 0 exactly when no row was inserted, updated or deleted. */
async function addIncrement(build: NodeBuild, query: MappedText): Promise<Made> {
  const { node, draft } = build;
  await retypeIfEmpty(build, query);
  await draft.createTemporary(NEW_ROWS, mapped`AS\n${query}`);
  const incoming = await draft.describe(`SELECT * FROM ${NEW_ROWS}`);
  const current = await columnsOf(build);
  const wanted = await wantedColumns(build, current, incoming, NEW_ROWS);
  const fresh = storableRows(build, wanted, incoming, NEW_ROWS);
  const keys = await keysOf(build, 'unique_key', node.config.unique_key, `(${fresh.query})`, fresh.columns);
  if (strategyFor(build) === 'merge') await refuseDuplicates(build, keys, ON_DUPLICATES, `(${fresh.query})`);
  await reshape(build, current, wanted);
  await addIndexes(build);

  let rows: number | undefined;
  for (const statement of incrementStatements(build, fresh, keys)) {
    const { changed } = await draft.query(statement);
    rows = changed === 0 ? (rows ?? 0) : changed;
  }
  if (rows === undefined && (await draft.query(`SELECT 1 FROM ${NEW_ROWS} LIMIT 1`)).rows.length === 0) rows = 0;
  await draft.dropTemporary(NEW_ROWS);
  return { rows, anew: false };
}

/**
 * A table that was built from no rows, as from a seed with only a header, got its types by chance. If its own filter for
 * new rows cannot read them, it gets those that a first build would give it today.
 */
async function retypeIfEmpty(build: NodeBuild, query: MappedText): Promise<void> {
  const { workspace, node, code, draft, lookups } = build;
  if (!code.readsItself || node.config.on_schema_change === 'fail' || node.config.contract?.enforced) return;
  if ((await draft.query(`SELECT 1 FROM ${tableOf(build)} LIMIT 1`)).rows.length > 0) return;
  if (await draft.describe(query).catch(unlessRefused)) return;
  const { main } = await workspace.manifest.nodeCode.of(node, { warehouse: lookups });
  const first = main?.isQuery ? await draft.describe(main.sql).catch(unlessRefused) : undefined;
  const current = await columnsOf(build);
  const pairs = pairColumns(current, first ?? []);
  const wanted = current.map((old) => ({ ...(pairs.get(old) ?? old), name: old.name }));
  await reshape(build, current, wanted);
}

/** A merge promises one row for each key from its first build on. */
async function checkFirstRows(build: NodeBuild): Promise<void> {
  const { unique_key: written } = build.node.config;
  if (written.length === 0) return;
  const keys = await keysOf(build, 'unique_key', written, tableOf(build), await columnsOf(build));
  if (strategyFor(build) === 'merge') await refuseDuplicates(build, keys, ON_DUPLICATES);
}

async function incrementScript({ workspace, node, code: { main }, session }: Scripting): Promise<Text[]> {
  if (!main) return [];
  const model = { workspace, node, draft: await session() };
  const incoming = await model.draft.describe(main.sql);
  const fresh = storableRows(model, await columnsOf(model), incoming, NEW_ROWS);
  const keys = await keysOf(model, 'unique_key', node.config.unique_key, tableOf(model), fresh.columns);
  const statements = incrementStatements(model, fresh, keys);
  return [mapped`CREATE TEMPORARY TABLE ${NEW_ROWS} ${asQuery(main.sql)}`, ...statements, `DROP TABLE ${NEW_ROWS}`];
}

async function bindIncrement(binding: Binding, incoming: readonly Column[]): Promise<void> {
  const { node, draft } = binding;
  const wanted = await wantedColumns(binding, await columnsOf(binding), incoming);
  await binding.define(wanted);
  await binding.defineTemporary(NEW_ROWS, incoming);
  const fresh = storableRows(binding, wanted, incoming, NEW_ROWS);
  const keys = await keysOf(binding, 'unique_key', node.config.unique_key, `(${fresh.query})`, fresh.columns);
  const span = node.config.spanOf('incremental_predicates') ?? node.span;
  for (const statement of incrementStatements(binding, fresh, keys)) await onBehalfOf(span, draft.describe(statement));
}
