import type { Manifest } from '../compile/index.js';
import type { MappedText } from '../diagnostics/index.js';
import { parsePlainScript, type Quoting } from '../sql/index.js';

/** A node's statements before snippets are inlined. */
export type Content = Awaited<ReturnType<Manifest['nodeCode']['content']>>;
export type TableNames = Content['names'];

export interface PreparingStep {
  /** With `temporary`, what follows that table's name in CREATE. */
  readonly sql: MappedText;
  /** In lower case. */
  readonly temporary?: string;
}

/** What runs before a node's query: the temporary tables that its hooks make, then its script's earlier statements. */
export function preparingSteps({ hooks, body }: Content, quoting: Quoting): PreparingStep[] {
  const fromHooks = hooks.shaping
    .flatMap((hook) => parsePlainScript(hook, quoting).statements)
    .flatMap((one) => (one.kind === 'create' && one.temporary ? { sql: one.definition, temporary: one.name } : []));
  return [...fromHooks, ...body.leading].map(({ sql, temporary }) => ({
    sql,
    temporary: temporary?.text.toLowerCase(),
  }));
}

/** The schema under which `withoutMetrics` names a metric, by its position among the node's. */
export const METRIC_SCHEMA = '_slsb_metric';

/** Puts a table's name where a CHAIN has a metric's query, so that lineage passes through the metric's node. */
export function withoutMetrics(sql: MappedText, { body }: Content): MappedText {
  const edits = body.metrics.flatMap(({ query }, position) => {
    const joined = `LEFT JOIN (\n${query.text}\n) AS `;
    const text = `LEFT JOIN ${METRIC_SCHEMA}."${position}" AS `;
    const found = [];
    for (let at = sql.text.indexOf(joined); at >= 0; at = sql.text.indexOf(joined, at + joined.length))
      found.push({ start: at, end: at + joined.length, text });
    return found;
  });
  // Two metrics with the same query cannot be told apart, so theirs stays.
  const distinct = edits.filter((edit) => !edits.some((other) => other !== edit && other.start === edit.start));
  return distinct.length > 0 ? sql.edit(distinct.sort((a, b) => a.start - b.start)) : sql;
}
