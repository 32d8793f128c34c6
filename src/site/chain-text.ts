import { identifierSql, quoteName } from '../sql/names.js';
import type { SiteMetric, SiteNode } from './data.js';

/** A column that a metric's key can meet: one of the base, or of a metric earlier in the chain. */
export interface Partner {
  readonly column: string;
  readonly metric?: SiteMetric;
}

export interface KeyJoin {
  readonly metric: SiteMetric;
  readonly key: string;
  readonly meets: string;
  /** Missing if no column has the name that the key usually meets, and none was chosen. */
  readonly partner: Partner | undefined;
  /** There is a column with the key's own name too, as orders have `customer_id` beside `id`. That one is proposed. */
  readonly hasNamesake: boolean;
}

const PLACEHOLDER = 'your_table';
const same = (a: string, b: string) => a.toLowerCase() === b.toLowerCase();
const written = (text: string) => identifierSql({ text, quoted: false });

export function keyId(metric: SiteMetric, key: string): string {
  return `${metric.collection}.${metric.name}.${key}`;
}

/** What each key meets. `chosen` gives a column of the base by `keyId`. */
export function keyJoins(
  metrics: readonly SiteMetric[],
  base: SiteNode,
  chosen: ReadonlyMap<string, string>,
): KeyJoin[] {
  return metrics.flatMap((metric, at) => {
    const partners: Partner[] = [
      ...base.columns.map(({ name }) => ({ column: name })),
      ...metrics.slice(0, at).flatMap((earlier) => earlier.columns.map((column) => ({ column, metric: earlier }))),
    ];
    return metric.keys.map(({ name: key, meets }) => {
      const hasNamesake = !same(key, meets) && partners.some(({ column }) => same(column, key));
      const wanted = chosen.get(keyId(metric, key)) ?? (hasNamesake ? key : meets);
      return { metric, key, meets, hasNamesake, partner: partners.find(({ column }) => same(column, wanted)) };
    });
  });
}

/** The metric's columns that the base has already, which a build refuses. */
export function clashes(metric: SiteMetric, base: SiteNode): string[] {
  return metric.columns.filter((column) => base.columns.some(({ name }) => same(name, column)));
}

/** Whether ADD METRIC works on this base with no JOINS, and leaves no doubt which columns its keys meet. */
export function fits(metric: SiteMetric, base: SiteNode): boolean {
  const hasKeys = keyJoins([metric], base, new Map()).every(({ partner, hasNamesake }) => partner && !hasNamesake);
  return hasKeys && base.reference !== undefined && clashes(metric, base).length === 0;
}

/** ADD METRIC for one metric, CHAIN for several. JOINS is written only for metrics whose own does not do. */
export function chainText(
  metrics: readonly SiteMetric[],
  base: SiteNode | undefined,
  chosen: ReadonlyMap<string, string> = new Map(),
): string {
  const baseName = base?.name.split('.').at(-1) ?? PLACEHOLDER;
  const aliasOf = (metric: SiteMetric) =>
    metric.ambiguous || same(metric.name, baseName) ? `${metric.collection}_${metric.name}` : metric.name;
  const items = metrics.map((metric) => {
    const name = (metric.ambiguous ? [metric.collection, metric.name] : [metric.name]).map(written).join('.');
    return aliasOf(metric) === metric.name ? name : `${name} ${written(aliasOf(metric))}`;
  });
  const joins = base ? keyJoins(metrics, base, chosen) : [];
  const isUnusual = ({ partner, meets, hasNamesake }: KeyJoin) =>
    partner && (partner.metric || hasNamesake || !same(partner.column, meets));
  const conditions = joins
    .filter(({ metric }) => joins.some((join) => join.metric === metric && isUnusual(join)))
    .map(({ metric, key, meets, partner = { column: meets } }) => {
      const other = partner.metric
        ? `${written(aliasOf(partner.metric))}.${written(partner.column)}`
        : `base.${quoteName(partner.column)}`;
      return `${written(aliasOf(metric))}.${written(key)} = ${other}`;
    });
  const to = `TO ${base?.reference ?? PLACEHOLDER}`;
  const tail = conditions.length > 0 ? `${to} base\nJOINS ${conditions.join('\n  AND ')}` : to;
  return metrics.length === 1 ? `ADD METRIC ${items[0]} ${tail};` : `CHAIN ${items.join(', ')}\n${tail};`;
}
