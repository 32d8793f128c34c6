import { didYouMean, fail } from '../../diagnostics/index.js';
import { type Queryable, unquote } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import type { NodeBuild } from './node-build.js';

export function tableOf({ workspace, node }: Pick<NodeBuild, 'workspace' | 'node'>): string {
  return workspace.target.dialect.relationName(node.relation);
}

/** The columns of the node's relation, as its draft sees it. */
export function columnsOf(
  build: Pick<NodeBuild, 'workspace' | 'node'> & { readonly draft: Queryable },
): Promise<Column[]> {
  return build.draft.describe(`SELECT * FROM ${tableOf(build)}`);
}

/** The column that a user means by a name in YAML or config, which may be quoted or in another case. */
export function findColumn<Named extends { readonly name: string }>(
  columns: readonly Named[],
  written: string,
): Named | undefined {
  const name = /^(".*"|`.*`)$/s.test(written) ? unquote(written) : written;
  return (
    columns.find((column) => column.name === name) ??
    columns.find((column) => column.name.toLowerCase() === name.toLowerCase())
  );
}

/**
 * For each stored column, in their order, the incoming one that fills it: that of the same name, or else one that is
 * left over and differs only in case.
 */
export function pairColumns(stored: readonly Column[], incoming: readonly Column[]): Map<Column, Column> {
  const storedNames = new Set(stored.map(({ name }) => name));
  const exact = new Map(incoming.map((column) => [column.name, column]));
  const left = incoming.filter(({ name }) => !storedNames.has(name));
  const pairs = new Map<Column, Column>();
  for (const column of stored) {
    const at = exact.has(column.name)
      ? -1
      : left.findIndex(({ name }) => name.toLowerCase() === column.name.toLowerCase());
    const partner = at === -1 ? exact.get(column.name) : left.splice(at, 1)[0];
    if (partner) pairs.set(column, partner);
  }
  return pairs;
}

/** The columns that a config key lists. */
export function configuredColumns(
  { node }: Pick<NodeBuild, 'node'>,
  key: string,
  written: readonly string[],
  columns: readonly Column[],
): Column[] {
  return written.map((name) => {
    const names = columns.map((column) => column.name);
    const hint = didYouMean(name, names) ?? `its columns are ${names.join(', ')}`;
    return (
      findColumn(columns, name) ??
      fail(
        `${key} names "${name}", which is not a column of "${node.name}"`,
        { span: node.config.spanOf(key), hint },
        'failed',
      )
    );
  });
}
