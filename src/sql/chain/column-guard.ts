import { type Diagnostic, didYouMean, error, mapped, warning } from '../../diagnostics/index.js';
import type { Guard, ProbedColumn } from '../guard.js';
import { identifierSql, type Name, nameKey } from '../names.js';
import { baseSql } from './joins.js';
import type { Link } from './links.js';
import type { Base } from './parse-chain.js';

/** Checks the metrics against the base's columns, and that each metric stands on its own. */
export function columnGuard(base: Base, links: readonly Link[]): Guard {
  return {
    readsData: false,
    async verify(probe) {
      // DuckDB would take a name that a metric's own tables lack from the base. On its own, the metric fails to bind,
      // and running it then gives the database's reason.
      for (const { query } of new Set(links.map(({ metric }) => metric))) {
        if (!(await probe.columns(query))) await probe.rows(query);
      }
      const columns = await probe.columns(mapped`SELECT * FROM ${baseSql(base)}`);
      if (!columns) return [];
      const names = new Set(columns.map(({ name }) => name.toLowerCase()));
      return links.flatMap((link) => [
        ...clashes(base, link, names),
        ...ambiguousKeys(base, link, names),
        ...missingPartners(base, link, columns, names),
        ...doubtfulPartners(base, link, links.slice(0, link.position), names),
      ]);
    },
  };
}

function clashes(base: Base, { metric, outputs, span }: Link, names: ReadonlySet<string>): Diagnostic[] {
  return [...outputs.values()]
    .filter(({ name }) => names.has(nameKey(name)))
    .map(({ name }) =>
      error(`the metric "${metric.name}" adds the column "${name.text}", which "${base.name}" has already`, {
        span,
        related: name.span ? [{ message: 'the metric defines it here', span: name.span }] : [],
        hint: 'rename it in the metric, or rename or leave out that of the base: TO (SELECT …) b',
      }),
    );
}

function ambiguousKeys(base: Base, { metric, alias, presumedKeys }: Link, names: ReadonlySet<string>): Diagnostic[] {
  return presumedKeys
    .filter((name) => names.has(nameKey(name)))
    .map(({ text, span }) =>
      error(`"${text}" is both a column of "${base.name}" and a key of the metric "${metric.name}"`, {
        span,
        hint: `write ${alias.text}.${text} or ${base.alias.text}.${text}`,
      }),
    );
}

/** `JOINS customer_id = id` suits customers. On orders, which have both columns, it would join an order's own id. */
function doubtfulPartners(base: Base, link: Link, earlier: readonly Link[], names: ReadonlySet<string>): Diagnostic[] {
  const columnSql = (name: Name) => {
    const giver = earlier.find(({ outputs }) => outputs.has(nameKey(name)));
    const alias = giver?.aliasSql ?? (names.has(nameKey(name)) ? identifierSql(base.alias) : undefined);
    return alias && `${alias}.${identifierSql(name)}`;
  };
  return link.defaultKeys.flatMap(({ name, meets }) => {
    const [namesake, usual] = [columnSql(name), columnSql(meets)];
    if (!namesake || !usual || namesake === usual) return [];
    const joins = `JOINS ${link.aliasSql}.${identifierSql(name)} =`;
    return warning(`the metric "${link.metric.name}" joins its key "${name.text}" to ${usual}, not to ${namesake}`, {
      span: link.span,
      hint: `say which is meant: ${joins} ${namesake}, or ${joins} ${usual}`,
    });
  });
}

function missingPartners(
  base: Base,
  link: Link,
  columns: readonly ProbedColumn[],
  names: ReadonlySet<string>,
): Diagnostic[] {
  const alias = identifierSql(base.alias);
  return link.metric.keys.flatMap((key) => {
    const { sql, column } = link.partners.get(nameKey(key.name)) ?? {};
    if (!column || sql?.text !== `${alias}.${identifierSql(column)}` || names.has(nameKey(column))) return [];
    const hint =
      didYouMean(
        column.text,
        columns.map(({ name }) => name),
      ) ?? `say which column it meets: JOINS ${link.aliasSql}.${identifierSql(key.name)} = ${alias}.<column>`;
    const message = `"${base.name}" has no column "${column.text}" for the key "${key.name.text}" of the metric "${link.metric.name}"`;
    return [error(message, { span: column.span, hint })];
  });
}
