import { type Diagnostic, gathering, MappedText, mapped } from '../../diagnostics/index.js';
import type { Quoting } from '../lexer/lexer.js';
import type { MetricLibrary } from '../metric/library.js';
import { identifierSql, type Name, nameKey } from '../names.js';
import { ambiguityGuards } from '../shorthand/ambiguity.js';
import type { Chain, ExpandedChain } from './chain.js';
import { columnGuard } from './column-guard.js';
import { assignConditions } from './conditions.js';
import { baseSql, joinsSql } from './joins.js';
import { type Link, linksOf } from './links.js';
import { type Base, type ChainSyntax, readChain } from './parse-chain.js';
import { rowGuard } from './row-guard.js';

export function expandChain(chain: Chain, library: MetricLibrary): ExpandedChain {
  const diagnostics: Diagnostic[] = [];
  const { quoting } = chain.expansion.tokens;
  const syntax = readChain(chain.expansion.text, quoting);
  const links = joined(syntax, library, diagnostics);
  const metrics = [...new Set(links.map(({ metric }) => metric))];
  if (diagnostics.length > 0) return { query: undefined, indexes: [], metrics, guards: [], diagnostics };
  const { base } = syntax;
  const guards = [
    ...metrics.flatMap((metric) => metric.guards),
    ...ambiguityGuards(chain.expansion, (rendering) => variantQuery(rendering, library, quoting)),
    columnGuard(base, links),
    rowGuard(base, links, quoting),
  ];
  return { query: queryOf(base, links), indexes: syntax.indexes ?? metricIndexes(links), metrics, guards, diagnostics };
}

function joined(syntax: ChainSyntax, library: MetricLibrary, diagnostics: Diagnostic[]): Link[] {
  const links = linksOf(syntax, library, diagnostics);
  if (diagnostics.length === 0) assignConditions(syntax, links, diagnostics);
  return links;
}

function variantQuery(rendering: MappedText, library: MetricLibrary, quoting: Quoting): MappedText | undefined {
  const diagnostics: Diagnostic[] = [];
  return gathering(diagnostics, () => {
    const syntax = readChain(rendering, quoting);
    const links = joined(syntax, library, diagnostics);
    return diagnostics.length === 0 ? queryOf(syntax.base, links) : undefined;
  });
}

function queryOf(base: Base, links: readonly Link[]): MappedText {
  const columns = links.flatMap(({ outputs }) =>
    [...outputs.values()].map(({ name, sql, column }) =>
      name === column.name && !column.default ? sql : mapped`${sql} AS ${identifierSql(name)}`,
    ),
  );
  const star = MappedText.generated(`SELECT ${identifierSql(base.alias)}.*`, base.sql.spanOf());
  return mapped`${MappedText.join([star, ...columns], ',\n  ')}\nFROM ${baseSql(base)}${joinsSql(links)}`;
}

/** An index on a key that met no single column has nothing to stand on, and is left out. */
function metricIndexes(links: readonly Link[]): Name[][] {
  const indexes = new Map<string, Name[]>();
  for (const { metric, outputs, partners } of links) {
    for (const index of metric.indices) {
      const columns = index.map((name) => outputs.get(nameKey(name))?.name ?? partners.get(nameKey(name))?.column);
      if (!columns.every((column) => column !== undefined)) continue;
      const distinct = new Map(columns.map((column) => [nameKey(column), column]));
      indexes.set([...distinct.keys()].join('\0'), [...distinct.values()]);
    }
  }
  return [...indexes.values()];
}
