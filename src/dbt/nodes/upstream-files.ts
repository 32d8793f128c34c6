import { ExternalFile } from '../../compile/index.js';
import { isBuildNode } from '../../project/index.js';
import { execute, Scope } from '../../render/index.js';
import { hostFunction, type Value } from '../../render/template/index.js';
import { quoteName } from '../../sql/index.js';

/**
 * dbt-duckdb's `register_upstream_external_models`. Each external model that the selection reads, but leaves out, gets
 * its view again, so that a database in memory can carry on from the files of an earlier run.
 */
export function registerUpstream(scope: Scope): Value {
  return hostFunction('register_upstream_external_models', [], async (_, call) => {
    const { environment, resolver, subject } = scope;
    const { naming, progress } = environment;
    const warehouse = scope.warehouse();
    const { selection } = progress;
    if (!warehouse || !selection) return '';
    const run = async (sql: string) => (await execute(scope, sql, call)) ?? { columns: [], rows: [] };
    for (const id of new Set([...selection].flatMap(({ dependsOn }) => dependsOn))) {
      const node = progress.nodes.get(id);
      if (!node || selection.has(node) || !isBuildNode(node) || !node.materialization.writesFile) continue;
      const { relation } = node;
      const isThere = (await warehouse.relations()).some(
        (one) => naming.relationName(one) === naming.relationName(relation),
      );
      if (isThere) continue;
      const file = await ExternalFile.rendered(node, new Scope(environment, resolver, { ...subject, ...node }));
      const { columns, rows } = await run(`${file.query()} LIMIT 2`);
      const isEmpty = file.needsRow && rows.length === 1 && rows.flat().every((cell) => cell === null);
      const schema = [relation.database ?? environment.target.database, relation.schema].map(quoteName).join('.');
      const query = file.query(isEmpty ? columns.map(({ name }) => name) : [], isEmpty);
      await run(`CREATE SCHEMA IF NOT EXISTS ${schema}`);
      await run(`CREATE OR REPLACE VIEW ${naming.relationName(relation)} AS ${query}`);
    }
    return '';
  });
}
