import type { BuildResult, Workspace } from '../engine/index.js';
import { type BuildNode, hasRelation } from '../project/index.js';
import type { QueryResult, Session } from '../targets/index.js';

/** More files than this at once are a checkout, not a save. */
const MOST_SAVED_FILES = 3;

export interface Preview extends Pick<QueryResult, 'columns' | 'rows'> {
  readonly event: 'preview';
  readonly name: string;
  /** Of all its rows. */
  readonly count: number;
}

/** The last node of the last saved file that defines one, if it is published. */
export function savedNode({ graph }: Workspace, paths: readonly string[], result: BuildResult): BuildNode | undefined {
  if (paths.length > MOST_SAVED_FILES) return undefined;
  const published = result.nodes.filter(
    ({ event, status }) => event === 'node' && ['built', 'unchanged'].includes(status),
  );
  const nodes = published.flatMap(({ id }) => graph.get(id) ?? []).filter(hasRelation);
  return paths.flatMap((saved) => nodes.filter((node) => node.path === saved)).at(-1);
}

export async function previewOf(
  { target }: Workspace,
  node: BuildNode,
  session: Session,
  most: number,
): Promise<Preview> {
  const table = target.dialect.relationName(node.relation);
  const { columns, rows } = await session.query(`SELECT * FROM ${table} LIMIT ${most}`);
  const count = rows.length < most ? rows.length : (await session.query(`SELECT count(*) FROM ${table}`)).rows[0]?.[0];
  return { event: 'preview', name: node.name, columns, rows, count: Number(count) };
}
