import { branchesOf, type Manifest } from '../compile/index.js';
import { isBuildNode } from '../project/index.js';
import { tokenize } from '../sql/index.js';

/**
 * By path, what each file compiles to: its nodes, their config and edges, and the tokens of their statements in both
 * branches of `is_incremental()`. A file with an error has no entry.
 */
export async function meanings(manifest: Manifest, paths: ReadonlySet<string>): Promise<Map<string, string>> {
  const tokensOf = (sql: string) =>
    tokenize(sql, manifest.environment.naming.quoting).map(({ start, end }) => sql.slice(start, end).trimEnd());
  const found = new Map<string, string>();
  const broken = new Set(
    manifest.diagnostics.flatMap(({ severity, span }) => (severity === 'error' && span ? span.file.path : [])),
  );
  for (const node of manifest.nodes.filter(({ path }) => paths.has(path))) {
    const parts: unknown[] = [node.id, node.dependsOn, node.config.values];
    if (node.kind === 'metric') parts.push(tokensOf(node.metric.query.text));
    else if (node.kind === 'test' || (isBuildNode(node) && node.kind !== 'fetch')) {
      for (const mode of branchesOf(node)) {
        const code = await manifest.nodeCode.of(node, mode).catch(() => undefined);
        if (!code) broken.add(node.path);
        const steps = code ? [...code.leading, code.main, ...code.trailing] : [];
        parts.push(
          steps.map((step) => [step?.temporary, tokensOf(step?.sql.text ?? '')]),
          code?.indexes.map(({ columns }) => columns),
        );
      }
    }
    found.set(node.path, (found.get(node.path) ?? '') + JSON.stringify(parts, withBigints));
  }
  for (const path of broken) found.delete(path);
  return found;
}

function withBigints(_key: string, value: unknown): unknown {
  return typeof value === 'bigint' ? String(value) : value;
}
