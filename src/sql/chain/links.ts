import { type Diagnostic, error, MappedText, mapped, type Span } from '../../diagnostics/index.js';
import type { MetricLibrary } from '../metric/library.js';
import type { Metric, MetricColumn, MetricKey } from '../metric/metric.js';
import { claimName, identifierSql, type Name, nameKey } from '../names.js';
import type { ChainSyntax } from './parse-chain.js';

/** One metric's place in a chain. */
export interface Link {
  readonly metric: Metric;
  readonly position: number;
  /** The metric's name in the chain. */
  readonly span: Span | undefined;
  /** What JOINS calls it. */
  readonly alias: Name;
  readonly aliasSql: string;
  /** By the key of the metric's own name for each. */
  readonly outputs: ReadonlyMap<string, Output>;
  readonly conditions: MappedText[];
  /** What each key, by its name's key, is set equal to. */
  readonly partners: Map<string, Partner>;
  /** Unqualified names that were taken for its keys, which is right only if the base has no such columns. */
  readonly presumedKeys: Name[];
  /** The keys that the chain says nothing of, so that the metric's own JOINS applies. */
  readonly defaultKeys: MetricKey[];
}

/** A column that a metric adds to the result. */
export interface Output {
  readonly name: Name;
  /** Its value, DEFAULT applied. */
  readonly sql: MappedText;
  readonly column: MetricColumn;
}

export interface Partner {
  readonly sql: MappedText;
  /** The result's column, if the partner is no more than that. */
  readonly column: Name | undefined;
}

/** Looks up the chain's metrics and names their columns. The links are of use only if no error was added. */
export function linksOf({ metrics, base }: ChainSyntax, library: MetricLibrary, diagnostics: Diagnostic[]): Link[] {
  const found = metrics.flatMap((written) => {
    const resolved = library.resolve(written.parts, written.span);
    if ('metric' in resolved) return [{ ...written, metric: resolved.metric }];
    diagnostics.push(resolved.problem);
    return [];
  });
  const givers = new Map<string, number>();
  for (const { name } of found.flatMap(({ metric }) => metric.columns)) {
    givers.set(nameKey(name), (givers.get(nameKey(name)) ?? 0) + 1);
  }
  const aliases = new Set<string>();
  const taken = new Set([base, ...metrics].map(({ alias }) => nameKey(alias)));
  const links = found.map(({ metric, alias, hasAlias, span }, position): Link => {
    const isBaseName = nameKey(alias) === nameKey(base.alias);
    if (aliases.has(nameKey(alias)) || (isBaseName && hasAlias)) {
      const hint = `give each its own alias, as in CHAIN ${metric.name} a, ${metric.name} b`;
      diagnostics.push(error(`the name "${alias.text}" is used twice in this chain`, { span: alias.span, hint }));
    }
    aliases.add(nameKey(alias));
    const aliasSql = identifierSql(isBaseName ? { ...alias, text: claimName(alias.text, taken) } : alias);
    const outputs = new Map(
      metric.columns.map((column) => {
        const isShared = (givers.get(nameKey(column.name)) ?? 0) > 1;
        return [nameKey(column.name), outputOf(column, aliasSql, isShared ? alias : undefined)];
      }),
    );
    const joins = { conditions: [], partners: new Map(), presumedKeys: [], defaultKeys: [] };
    return { metric, position, span, alias, aliasSql, outputs, ...joins };
  });
  if (diagnostics.length === 0) refuseSameOutputs(links, diagnostics);
  return links;
}

/** A key or column of a metric, as the chain's SQL refers to it. */
export function qualified(aliasSql: string, name: Name, span = name.span): MappedText {
  return MappedText.generated(`${aliasSql}.${identifierSql(name)}`, span);
}

function outputOf(column: MetricColumn, aliasSql: string, prefix: Name | undefined): Output {
  const { name } = column;
  const value = qualified(aliasSql, name);
  const sql = column.default
    ? mapped`${MappedText.generated('COALESCE', name.span)}(${value}, ${column.default})`
    : value;
  if (!prefix) return { name, sql, column };
  const quoted = prefix.quoted || name.quoted;
  const part = ({ text, quoted: wasQuoted }: Name) => (quoted && !wasQuoted ? text.toLowerCase() : text);
  return { name: { text: `${part(prefix)}_${part(name)}`, quoted, span: name.span }, sql, column };
}

function refuseSameOutputs(links: readonly Link[], diagnostics: Diagnostic[]): void {
  const seen = new Set<string>();
  for (const { outputs, span } of links) {
    for (const { name } of outputs.values()) {
      const hint = 'give the metrics other aliases';
      if (seen.has(nameKey(name)))
        diagnostics.push(error(`two metrics give the column "${name.text}"`, { span, hint }));
      seen.add(nameKey(name));
    }
  }
}
