/** Nodes in attached databases. A draft writes to one database, and the state is in the target's own. */

import { type Diagnostic, error } from '../../diagnostics/index.js';
import { hasRelation, type Node } from '../../project/index.js';
import { type Session, unlessRefused } from '../../targets/index.js';
import type { RunOptions, Workspace } from '../options.js';
import type { Job } from './job.js';

/** Whether the jobs that build something all do so in the same database. */
export function inOneDatabase(jobs: readonly Job[]): boolean {
  const databases = jobs.flatMap(({ node, reason }) => (reason && hasRelation(node) ? [databaseOf(node)] : []));
  return new Set(databases).size <= 1;
}

/** Errors for the selected nodes that cannot be built where they are set to be. */
export function databaseProblems(
  { target }: Workspace,
  { selection, atomic }: Pick<RunOptions, 'selection' | 'atomic'>,
) {
  return [...selection].flatMap((node): Diagnostic | Diagnostic[] => {
    if (!hasRelation(node) || node.relation.database === undefined) return [];
    const start = `"${node.name}" is set to be built in the database ${node.relation.database}`;
    const parts = { span: node.config.spanOf('database') ?? node.span };
    if (!target.dialect.attachedSchemaStatement) return error(`${start}, and a target builds only in its own`, parts);
    return atomic ? error(`${start}, and --atomic can publish only in the target's own`, parts) : [];
  });
}

/** Makes the schemas that the jobs need in attached databases. If one cannot be made, its nodes fail with the cause. */
export async function ensureAttachedSchemas({ target }: Workspace, session: Session, jobs: readonly Job[]) {
  const statements = jobs.flatMap(({ node, reason }) => {
    const { database, schema } = reason && hasRelation(node) ? node.relation : { database: undefined, schema: '' };
    return (database !== undefined && target.dialect.attachedSchemaStatement?.(database, schema)) || [];
  });
  for (const statement of new Set(statements)) await session.query(statement).catch(unlessRefused);
}

function databaseOf(node: Node): string | undefined {
  return hasRelation(node) ? node.relation.database?.toLowerCase() : undefined;
}
