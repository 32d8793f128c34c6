import { batchesOf, batchingOf, isMicrobatch, type Period } from '../../compile/index.js';
import {
  type Diagnostic,
  didYouMean,
  error,
  gathering,
  type MappedText,
  mapped,
  type Text,
  warning,
} from '../../diagnostics/index.js';
import type { BuildNode } from '../../project/index.js';
import { type Column, unlessRefused } from '../../targets/index.js';
import { columnsOf, pairColumns, tableOf } from '../tables/columns.js';
import { asQuery, checkedQuery, createRelation, creationScript } from '../tables/create.js';
import { incrementStatements, NEW_ROWS, STRATEGIES, strategyFor, writtenKeys } from '../tables/increment-sql.js';
import { addIndexes } from '../tables/indexes.js';
import { keysOf, refuseDuplicates } from '../tables/keys.js';
import { mergeKeysOf, mergeOptionsOf, readMergeOptions } from '../tables/merge-clauses.js';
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
  make(build) {
    warnOfIdleKeys(build);
    return isMicrobatch(build.node) ? makeBatches(build) : makeOnce(build);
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

function problems(node: BuildNode): Diagnostic[] {
  const { span, config, rules } = node;
  const found: Diagnostic[] = [];
  const report = (key: string, message: string, hint?: string) =>
    found.push(error(message, { span: config.spanOf(key) ?? span, hint }));
  const strategy = config.incremental_strategy;
  if (strategy !== undefined && strategy !== 'default' && !STRATEGIES.includes(strategy)) {
    const hint = didYouMean(strategy, STRATEGIES) ?? `use ${STRATEGIES.join(', ')}`;
    report('incremental_strategy', `the incremental strategy "${strategy}" is not supported`, hint);
  } else if (isMicrobatch(node)) gathering(found, () => batchingOf(config));
  else if (
    rules.strategyNeedsKey &&
    !config.values.merge_on_using_columns &&
    strategy !== undefined &&
    strategy !== 'append' &&
    config.unique_key.length === 0
  ) {
    report('incremental_strategy', `the strategy ${strategy} needs a unique_key`, 'name the key, or use append');
  }
  if (config.merge_update_columns && config.merge_exclude_columns) {
    report('merge_exclude_columns', 'give merge_update_columns or merge_exclude_columns, not both');
  }
  if (mergeKeysOf(node).length > 0) gathering(found, () => readMergeOptions(node));
  return found;
}

function warnOfIdleKeys(build: NodeBuild): void {
  if (!mergeOptionsOf(build) || strategyFor(build) === 'merge') return;
  for (const key of mergeKeysOf(build.node)) {
    const parts = { span: build.node.config.spanOf(key), hint: "set incremental_strategy='merge'" };
    build.warn(warning(`${key} has no effect on "${build.node.name}", which is not merged`, parts));
  }
}

async function makeOnce(build: NodeBuild, batch?: Period): Promise<Made> {
  const query = await checkedQuery(build);
  if (query && build.continues) return addIncrement(build, query, batch);
  const made = await createRelation(build, query);
  await checkFirstRows(build);
  return made;
}

/** Runs the query once for each period of time. All of them are tested and published together. */
async function makeBatches(build: NodeBuild): Promise<Made> {
  const { workspace, node, lookups, signal } = build;
  const { environment, batchQuery } = workspace.manifest;
  const batches = batchesOf(batchingOf(node.config), environment.invocation.startedAt, build.continues, build.period);
  const told = new Set<string>();
  const warn = (one: Diagnostic) => void (told.size < told.add(one.message).size && build.warn(one));
  let total: Made = { rows: 0, anew: false };
  for (const [at, batch] of batches.entries()) {
    signal.throwIfAborted();
    const continues = build.continues || at > 0;
    const main = await batchQuery(node, batch, { warehouse: lookups, incremental: continues });
    const { rows, anew } = await makeOnce({ ...build, code: { ...build.code, main }, continues, warn }, batch);
    total = { rows: rows === undefined || total.rows === undefined ? undefined : total.rows + rows, anew };
  }
  return total;
}

/** Adds a query's rows to the node's table. The count is 0 exactly when no row was inserted, updated or deleted. */
async function addIncrement(build: NodeBuild, query: MappedText, batch?: Period): Promise<Made> {
  const { draft } = build;
  await retypeIfEmpty(build, query);
  await draft.createTemporary(NEW_ROWS, mapped`AS\n${query}`);
  const incoming = await draft.describe(`SELECT * FROM ${NEW_ROWS}`);
  const current = await columnsOf(build);
  const wanted = await wantedColumns(build, current, incoming, NEW_ROWS);
  const fresh = storableRows(build, wanted, incoming, NEW_ROWS);
  const keys = await keysOf(build, 'unique_key', writtenKeys(build), `(${fresh.query})`, fresh.columns);
  if (strategyFor(build) === 'merge') await refuseDuplicates(build, keys, ON_DUPLICATES, `(${fresh.query})`);
  await reshape(build, current, wanted);
  await addIndexes(build);

  let rows: number | undefined;
  for (const statement of incrementStatements(build, { ...fresh, incoming }, keys, batch)) {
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
  const written = writtenKeys(build);
  if (written.length === 0) return;
  const keys = await keysOf(build, 'unique_key', written, tableOf(build), await columnsOf(build));
  if (strategyFor(build) === 'merge') await refuseDuplicates(build, keys, ON_DUPLICATES);
}

async function incrementScript({ workspace, node, code: { main }, session }: Scripting): Promise<Text[]> {
  if (!main) return [];
  const model = { workspace, node, draft: await session() };
  const incoming = await model.draft.describe(main.sql);
  const fresh = storableRows(model, await columnsOf(model), incoming, NEW_ROWS);
  const keys = await keysOf(model, 'unique_key', writtenKeys(model), tableOf(model), fresh.columns);
  const statements = incrementStatements(model, { ...fresh, incoming }, keys);
  return [mapped`CREATE TEMPORARY TABLE ${NEW_ROWS} ${asQuery(main.sql)}`, ...statements, `DROP TABLE ${NEW_ROWS}`];
}

async function bindIncrement(binding: Binding, incoming: readonly Column[]): Promise<void> {
  const { node, draft } = binding;
  const wanted = await wantedColumns(binding, await columnsOf(binding), incoming);
  await binding.define(wanted);
  await binding.defineTemporary(NEW_ROWS, incoming);
  const fresh = storableRows(binding, wanted, incoming, NEW_ROWS);
  const keys = await keysOf(binding, 'unique_key', writtenKeys(binding), `(${fresh.query})`, fresh.columns);
  const span = node.config.spanOf('incremental_predicates') ?? node.span;
  for (const statement of incrementStatements(binding, { ...fresh, incoming }, keys))
    await onBehalfOf(span, draft.describe(statement));
}
