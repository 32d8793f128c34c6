import { type Diagnostic, gathering, type MappedText, type Span } from '../../diagnostics/index.js';
import { type Fetch, rulesOf } from '../../project/index.js';
import { type RenderMode, Scope, type Subject } from '../../render/index.js';
import type { MetricLibrary } from '../../sql/index.js';
import { constraintEntries, renderConstraints } from '../declare/constraints.js';
import type { Declaration } from '../declare/declaration.js';
import type { Registry } from '../declare/registry.js';
import type { CompileEnvironment } from '../environment.js';
import { type Body, EMPTY_BODY, Expander, stepsOf } from '../parse/body.js';
import type { NodeScript } from '../parse/node-script.js';
import type { Parsed } from '../parse/renderable.js';
import { Edges } from './edges.js';
import { hooksOf, NOT_HOOKED, type RenderedHooks, renderHooks } from './hooks.js';
import { ScriptOrder } from './script-order.js';
import { type TableNames, tableNames } from './table-names.js';

/** What linking needs to know about the whole project. */
export interface LinkContext {
  readonly environment: CompileEnvironment;
  readonly registry: Registry;
  readonly library: MetricLibrary;
}

/** One rendering of a node or test, with what it depends on. */
export interface Content {
  readonly body: Body;
  readonly hooks: RenderedHooks;
  /** All of its SQL: that of its script, its hooks and its template's look-ups. */
  readonly statements: readonly MappedText[];
  readonly names: TableNames;
  /** Where each dependency is written, by its id. */
  readonly mentions: ReadonlyMap<string, Span | undefined>;
  readonly writes: readonly string[];
  readonly fetches: readonly Fetch[];
  readonly diagnostics: readonly Diagnostic[];
}

export interface Owner {
  readonly subject: Subject;
  /** Missing for a test. */
  readonly declaration?: Declaration;
  readonly parsed?: Parsed;
  readonly nodeScript?: NodeScript;
}

export function metricId({ collection, name }: { readonly collection: string; readonly name: string }): string {
  return `metric:${collection}.${name}`;
}

/** Expands a node's statements, renders its hooks, and finds its dependencies. */
export async function contentOf(owner: Owner, context: LinkContext, mode: RenderMode = {}): Promise<Content> {
  const { environment, registry, library } = context;
  const { subject, declaration, parsed, nodeScript } = owner;
  const { quoting } = environment.naming;
  const diagnostics: Diagnostic[] = [];
  const creates = declaration ? declaration.materialization.creates : 'table';
  const body = nodeScript ? new Expander(library, quoting, diagnostics).body(nodeScript, creates) : EMPTY_BODY;
  const plainNames = rulesOf(environment.project, subject.package).extensions;
  const names = tableNames(environment, registry, { from: subject.package, plainNames, temporaries: body.temporaries });

  const written = declaration ? hooksOf(environment.project, declaration, body.form) : NOT_HOOKED;
  const newScope = () => new Scope(environment, registry.resolve, subject, { incremental: mode.incremental });
  const hooks =
    written.before.length + written.after.length > 0 && declaration
      ? ((await gathering(diagnostics, () => renderHooks(written, declaration, names, newScope))) ?? NOT_HOOKED)
      : NOT_HOOKED;
  const steps = stepsOf(body);
  const lookups = parsed?.findings.lookups ?? [];

  const edges = new Edges(registry, names, declaration?.id, diagnostics);
  if (plainNames) {
    const readsItself = declaration?.materialization.hasIncrement || parsed?.findings.usesThis;
    for (const step of steps) edges.addReads(step.sql, step === body.main && body.main.isQuery && !readsItself);
    for (const text of hooks.shaping.concat(lookups)) edges.addReads(text, false);
  }
  for (const { writes } of steps) if (writes) edges.addWrites(writes);
  for (const { sql } of steps) edges.addFetches(sql);
  for (const text of hooks.statements.concat(lookups)) edges.addFetches(text);
  for (const metric of body.metrics) edges.add(metricId(metric), nodeScript?.main.span);
  for (const { text: name, span } of body.withs) edges.addNamed(name, subject.package, span);
  const order = parsed && ScriptOrder.of(parsed, names, quoting);
  if (nodeScript && declaration?.materialization.creates === 'table') order?.addEdges(nodeScript, edges);
  // In a file of several nodes, a `ref` that a statement reads is that statement's dependency, not every node's.
  if (parsed) edges.addReferences(parsed.findings, order?.mentioned);
  for (const findings of hooks.findings) edges.addReferences(findings, undefined, false);
  if (declaration?.rules.declaresConstraints && constraintEntries(declaration).length > 0) {
    // The table that a foreign key refers to must be there first.
    const scope = newScope();
    await gathering(diagnostics, () => renderConstraints(declaration, scope));
    edges.addReferences(scope.findings, undefined, false);
  }

  return {
    body,
    hooks,
    statements: [...steps.map(({ sql }) => sql), ...hooks.statements, ...lookups],
    names,
    mentions: edges.mentions,
    writes: [...edges.writes],
    fetches: edges.fetches,
    diagnostics,
  };
}
