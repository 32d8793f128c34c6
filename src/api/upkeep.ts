import {
  Inventory,
  type OpenProject,
  type Orphan,
  pruneOrphans,
  type RunRecord,
  requireValid,
  withSession,
} from '../engine/index.js';

/** Past builds of the target schema, newest first. With `name`, only those that built that node or failed on it. */
export function history(
  project: OpenProject,
  { limit, name }: { readonly limit?: number; readonly name?: string } = {},
): Promise<RunRecord[]> {
  return withSession(project, { access: 'read' }, async (connect) => {
    const session = await connect();
    const runs = await (await Inventory.take(project.target, session)).state.runs(session, limit);
    if (name === undefined) return runs;
    const itemsOf = ({ items }: RunRecord) => items.filter((item) => item.name.toLowerCase() === name.toLowerCase());
    return runs.map((run) => ({ ...run, items: itemsOf(run) })).filter(({ items }) => items.length > 0);
  });
}

/** The relations of nodes that the project has lost. Drops them only with `drop`. */
export async function prune(
  project: OpenProject,
  { drop = false }: { readonly drop?: boolean } = {},
): Promise<Orphan[]> {
  // A file with an error may not show its nodes, whose tables would then look lost.
  requireValid(project);
  return withSession(project, { access: drop ? 'build' : 'read' }, async (connect) => {
    const session = await connect();
    return pruneOrphans(project, session, await Inventory.take(project.target, session), { drop });
  });
}
