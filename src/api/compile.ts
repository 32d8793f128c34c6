import path from 'node:path';
import { type Selectors, selectNodes } from '../dag/index.js';
import { type Diagnostic, gathering, SlsbError } from '../diagnostics/index.js';
import {
  comment,
  type OpenProject,
  requireValid,
  runHookStatements,
  ScriptWriter,
  TargetFolder,
  withSession,
} from '../engine/index.js';
import { type BuildNode, hasRelation, isBuildNode, type RunHook, type TestNode } from '../project/index.js';
import { quoteName, type Relation } from '../sql/index.js';
import { generatedName } from '../targets/index.js';

const LONGEST_FILE_STEM = 200;

export interface CompileOptions extends Selectors {
  /** Shows an incremental model's increment if its table exists, which connects. Otherwise it shows its first build. */
  readonly asItStands?: boolean;
}

export interface CompiledNode {
  readonly name: string;
  readonly kind: string;
  readonly path: string;
  readonly sql: string;
}

export interface Compilation {
  /** Parents first, tests included. */
  readonly nodes: readonly CompiledNode[];
  /** What a client needs before any of the nodes' SQL, so that unqualified names resolve. */
  readonly preamble: string;
  /** Every node that has a relation, in order, between on-run-start and on-run-end. */
  readonly script: string;
  readonly warnings: readonly Diagnostic[];
}

/** The SQL that a build would run. Connects only if something must be asked of the warehouse. */
export async function compile(project: OpenProject, options: CompileOptions = {}): Promise<Compilation> {
  requireValid(project);
  const { graph, manifest, target } = project;
  const selection = selectNodes(graph, options);
  const chosen = graph.order.filter(
    (node): node is BuildNode | TestNode => selection.nodes.has(node) && (isBuildNode(node) || node.kind === 'test'),
  );
  return withSession(project, { access: 'read' }, async (session) => {
    const writer = new ScriptWriter(project, session);
    const errors: Diagnostic[] = chosen.flatMap((node) => (node.kind === 'test' ? [] : node.problems));
    const nodes: CompiledNode[] = [];
    const built: string[] = [];
    for (const node of chosen) {
      await gathering(errors, async () => {
        const sql =
          node.kind === 'test' ? await writer.test(node) : await writer.node(node, options.asItStands ?? false);
        if (node.kind !== 'fetch') nodes.push({ name: node.name, kind: node.kind, path: node.path, sql });
        if (hasRelation(node)) built.push(`${comment(`${node.name} (${node.path})`)}\n${sql}`);
      });
    }
    if (errors.length > 0) throw new SlsbError(errors);

    const schemas = [
      ...new Set([target.info.schema, ...chosen.filter(hasRelation).map(({ relation }) => relation.schema)]),
    ];
    const hookScript = async (hooks: readonly RunHook[]) => {
      const statements = await Promise.all(
        hooks.map((hook) => runHookStatements(manifest, hook, undefined, { schemas, results: [] })),
      );
      return writer.joined(statements.flat().map(({ sql }) => sql));
    };
    const preamble = writer.joined(target.dialect.sessionStatements());
    const creations = [
      { schema: target.info.schema },
      ...chosen.filter(hasRelation).map(({ relation }) => relation),
    ].map(
      ({ database, schema }: Omit<Relation, 'name'>) =>
        (database && target.dialect.attachedSchemaStatement?.(database, schema)) ||
        `CREATE SCHEMA IF NOT EXISTS ${quoteName(schema)}`,
    );
    const opening = writer.joined([...new Set(creations)]) + preamble;
    const { onRunStart, onRunEnd } = manifest.environment.project;
    const script = [opening, await hookScript(onRunStart), ...built, await hookScript(onRunEnd)]
      .filter(Boolean)
      .join('\n');
    return { nodes, preamble, script, warnings: [...project.diagnostics, ...selection.warnings, ...writer.warnings] };
  });
}

/** Writes target/compiled/, a file for each node, and target/build.sql. */
export function saveCompilation(project: OpenProject, { nodes, script }: Compilation): void {
  const folder = new TargetFolder(project.manifest.environment);
  folder.remove('compiled');
  for (const { name, kind, path: source, sql } of nodes) {
    const parts =
      kind === 'test'
        ? ['tests']
        : source
            .split('/')
            .slice(0, -1)
            .filter((part) => part !== '..');
    folder.write(['compiled', ...parts, fileName(name)].join(path.sep), sql);
  }
  folder.write('build.sql', script);
}

/** A test's generated name can be longer than a file's may be. */
function fileName(name: string): string {
  const stem = name.replace(/[/\\:*?"<>|]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
  return `${Buffer.byteLength(stem) > LONGEST_FILE_STEM ? generatedName(stem, name) : stem}.sql`;
}
