import { isPython } from '../../compile/index.js';
import { type Diagnostic, diagnosticsOf, didYouMean, hasErrors, warning } from '../../diagnostics/index.js';
import type { BuildNode, Node, RunHook, SourceNode } from '../../project/index.js';
import { hasRelation, isBuildNode } from '../../project/index.js';
import { selectedNames } from '../../sql/index.js';
import { DatabaseError, type Session } from '../../targets/index.js';
import type { PlanOptions, Workspace } from '../options.js';
import { continues } from '../plan/existing.js';
import { runHookStatements } from '../run-hooks.js';
import { Inventory } from '../state/inventory.js';
import { findColumn } from '../tables/columns.js';
import { onBehalfOf, verifyGuards } from '../tables/steps.js';
import { judgingQuery } from '../tests/data-test.js';
import { runUnitTest } from '../tests/unit-test.js';
import { type Checking, NodeBinding } from './bind-node.js';
import { Binder } from './binder.js';
import { declaredColumns, standInFrom } from './fallback.js';
import { CheckLookups } from './lookups.js';
import { Statements } from './statements.js';
import { bindFully } from './unknown-columns.js';

export interface Checked {
  readonly event: 'node' | 'test' | 'metric' | 'hook';
  readonly name: string;
  /** `blocked`: an input failed, and its columns are unknown. `unchecked`: only rows could tell whether it binds. */
  readonly status: 'passed' | 'failed' | 'blocked' | 'unchecked';
  readonly reason?: string;
  readonly diagnostics: readonly Diagnostic[];
}

type Verdict = Omit<Checked, 'event' | 'name'>;
type CheckOptions = Pick<PlanOptions, 'selection' | 'fullRefresh'> & { readonly signal?: AbortSignal };

/** Binds a selection, and what it reads, against empty stand-ins. Reads no rows and leaves nothing behind. */
export async function checkSelected(workspace: Workspace, session: Session, options: CheckOptions): Promise<Checked[]> {
  const check = new Check(workspace, session, await Inventory.take(workspace.target, session), options);
  return check.run().finally(() => check.binder.reset());
}

/** Why a node's own code cannot be bound as a query. */
function whyUnbound(node: Node): string | undefined {
  if (!isBuildNode(node)) return undefined;
  if (isPython(node)) return `${node.name} is a Python model, which a check does not run`;
  const { whole, title } = node.materialization.custom ?? {};
  if (whole) return `${node.name} is built by ${title}, which a check does not run`;
  return node.materialization.storedAs === 'function' ? `${node.name} is a function, not a table` : undefined;
}

class Check implements Checking {
  readonly binder: Binder;
  readonly statements: Statements;
  readonly lookups: CheckLookups;
  /** By id: why a node's readers cannot be bound. */
  private readonly shapeless = new Map<string, Pick<Verdict, 'status' | 'reason'>>();
  /** By id: the node whose rows may give this one more columns than its stand-in has. */
  private readonly doubtful = new Map<string, string>();
  private readonly shown = new Set<string>();
  private readonly standing: BuildNode[] = [];

  constructor(
    readonly workspace: Workspace,
    session: Session,
    private readonly inventory: Inventory,
    private readonly options: CheckOptions,
  ) {
    this.binder = new Binder(workspace, session, inventory.catalog);
    this.statements = new Statements(this.binder);
    this.lookups = new CheckLookups(this.binder, this.statements, () => [
      ...inventory.catalog.all(),
      ...this.standing.map(({ relation, materialization }) => ({
        ...relation,
        kind: materialization.creates ?? 'table',
      })),
    ]);
  }

  async run(): Promise<Checked[]> {
    const { graph, manifest } = this.workspace;
    const { selection, signal } = this.options;
    const { onRunStart, onRunEnd } = manifest.environment.project;
    const results = await this.hooks('on-run-start', onRunStart);
    const needed = graph.ancestors(selection);
    for (const node of graph.order.filter((candidate) => needed.has(candidate))) {
      signal?.throwIfAborted();
      await this.binder.rest();
      const verdict = await this.node(node);
      const isInTheWay = verdict.status === 'failed' && this.shapeless.has(node.id);
      const isListed = node.kind !== 'source' && node.kind !== 'fetch' && selection.has(node);
      const event = node.kind === 'metric' ? 'metric' : node.kind.endsWith('test') ? 'test' : 'node';
      if (isListed || isInTheWay || (node.kind === 'source' && verdict.diagnostics.length > 0))
        results.push(this.result(event, node.name, verdict));
    }
    const schemas = [...new Set([...needed].filter(hasRelation).map(({ relation }) => relation.schema))];
    return [...results, ...(await this.hooks('on-run-end', onRunEnd, { schemas, results: [] }))];
  }

  explain(thrown: unknown): readonly Diagnostic[] {
    if (thrown instanceof DatabaseError && thrown.transient) throw thrown;
    const missing = thrown instanceof DatabaseError ? thrown.missingRelation?.split('.').at(-1) : undefined;
    const { registry } = this.workspace.manifest;
    const hint = missing && !registry.named(missing) ? didYouMean(missing, registry.names()) : undefined;
    return diagnosticsOf(thrown).map((diagnostic) => ({ ...diagnostic, hint: hint ?? diagnostic.hint }));
  }

  private async node(node: Node): Promise<Verdict> {
    const obstacle = node.dependsOn.map((id) => this.shapeless.get(id)).find(Boolean);
    if (obstacle) {
      if (!(await this.fallBack(node))) this.shapeless.set(node.id, obstacle);
      return { ...obstacle, diagnostics: [] };
    }
    if (node.kind === 'source') return this.source(node);
    if (node.kind === 'fetch') return this.fetched(node);
    const unbound = whyUnbound(node);
    if (unbound) {
      const verdict = { status: 'unchecked', reason: unbound } as const;
      if (!(await this.fallBack(node))) this.shapeless.set(node.id, verdict);
      return { ...verdict, diagnostics: [] };
    }
    const guesses = this.guesses;
    const binding = isBuildNode(node)
      ? new NodeBinding(node, this, continues(node, this.inventory, this.options))
      : undefined;
    const diagnostics = await this.gather(() => (binding ? binding.bind() : this.other(node)));
    const all = [...diagnostics, ...(binding?.diagnostics ?? [])];
    const own = this.guesses > guesses ? node.name : undefined;
    const inherited = node.dependsOn.map((id) => this.doubtful.get(id)).find(Boolean);
    const isAboutColumns = all.every(({ severity, message }) => severity === 'warning' || /\bcolumn\b/.test(message));
    const verdict = this.judge(all, own ?? (isAboutColumns ? inherited : undefined), node);
    const hasShape = binding ? binding.hasShape : verdict.status === 'passed';
    const isKnown = own !== undefined && hasRelation(node) && (await this.addBuiltColumns(node));
    if (!isKnown && !hasShape && !(await this.fallBack(node, binding))) {
      const status = verdict.status === 'failed' ? 'blocked' : 'unchecked';
      this.shapeless.set(node.id, { status, reason: `the columns of ${node.name} are unknown` });
    }
    const namesItsColumns = binding?.query && selectedNames(binding.query, this.binder.quoting);
    const doubt = own ?? (namesItsColumns ? undefined : inherited);
    if (doubt && !isKnown) this.doubtful.set(node.id, doubt);
    if (hasRelation(node) && !this.binder.isInWarehouse(node.relation)) this.standing.push(node);
    return verdict;
  }

  private get guesses(): number {
    return this.lookups.unanswered + this.binder.pivots;
  }

  private async other(node: Node): Promise<void> {
    const { workspace, binder, lookups } = this;
    const { nodeCode } = workspace.manifest;
    if (node.kind === 'metric') {
      const [step] = (await nodeCode.link([{ sql: node.metric.query, guards: node.metric.guards }], lookups)).steps;
      if (!step) return;
      await verifyGuards(step, binder, false);
      await bindFully(binder, step.sql);
    } else if (node.kind === 'test') {
      const code = await nodeCode.of(node, { warehouse: lookups });
      if (code.main) await verifyGuards(code.main, binder, false);
      await onBehalfOf(node.span, bindFully(binder, judgingQuery(node, code)));
    } else if (node.kind === 'unit_test') {
      const [model] = workspace.graph.parents(node).filter(isBuildNode);
      if (model) await onBehalfOf(node.span, runUnitTest(node, { workspace, model, database: binder, lookups }));
    }
  }

  /** An outside table that is not there, as in CI, can still be known by the types in its YAML. */
  private async source({ name, relation, properties, span }: SourceNode): Promise<Verdict> {
    const isAbsent = relation.database === undefined && !this.binder.exists(relation);
    const isDeclared = isAbsent && (await standInFrom(this.binder, relation, [declaredColumns(properties)]));
    const message = `the source ${name} is not in the warehouse, so its readers are bound against its declared columns`;
    return { status: 'passed', diagnostics: isDeclared ? [warning(message, { span })] : [] };
  }

  /** Nothing is fetched: readers are bound against the table of an earlier build, if there is one. */
  private fetched({ id, name, relation }: BuildNode): Verdict {
    const reason = `${name} is not fetched yet, so its columns are unknown`;
    if (!this.binder.isInWarehouse(relation)) this.shapeless.set(id, { status: 'unchecked', reason });
    return { status: 'passed', diagnostics: [] };
  }

  private async hooks(name: string, hooks: readonly RunHook[], variables?: Record<string, unknown>) {
    const results: Checked[] = [];
    for (const hook of hooks) {
      const guesses = this.guesses;
      const diagnostics: Diagnostic[] = [];
      const rendering = await this.gather(async () => {
        for (const { sql } of await runHookStatements(this.workspace.manifest, hook, this.lookups, variables))
          diagnostics.push(...(await this.gather(() => this.statements.bind(sql), this.isAboutUnboundNode)));
      }, this.isAboutUnboundNode);
      const verdict = this.judge([...rendering, ...diagnostics], this.guesses > guesses ? name : undefined);
      results.push(this.result('hook', name, verdict));
    }
    return results;
  }

  /** A hook may name a node that failed, or that the selection leaves out. */
  private readonly isAboutUnboundNode = (thrown: unknown): boolean => {
    const missing = thrown instanceof DatabaseError ? thrown.missingRelation?.split('.').at(-1) : undefined;
    const id = missing && this.workspace.manifest.registry.named(missing)?.id;
    const node = id ? this.workspace.graph.get(id) : undefined;
    return node !== undefined && (this.shapeless.has(node.id) || !this.options.selection.has(node));
  };

  private async gather(work: () => Promise<void>, isExcused?: (thrown: unknown) => boolean) {
    try {
      await work();
      return [];
    } catch (thrown) {
      return isExcused?.(thrown) ? [] : this.explain(thrown);
    }
  }

  /** An error that rows, or code that was not run, might cure is only a warning. */
  private judge(diagnostics: readonly Diagnostic[], doubt: string | undefined, node?: Node): Verdict {
    const errors = diagnostics.filter(({ severity }) => severity === 'error');
    if (errors.length === 0) return { status: 'passed', diagnostics };
    const unseen = ({ message }: Diagnostic) =>
      !/\bcolumn\b/.test(message) &&
      message.split(/[^\p{L}\p{N}_]+/u).some((word) => this.statements.unseen.has(word.toLowerCase()));
    const isUnused = node?.kind === 'metric' && this.workspace.graph.children(node).length === 0;
    const reason =
      (doubt && `the SQL or the columns of ${doubt} depend on rows, which a check does not read`) ??
      (errors.every(unseen) ? 'a hook may create it, with code that a check does not run' : undefined) ??
      (isUnused && node.path.startsWith('../') ? 'no model here uses this metric of a library' : undefined);
    if (!reason) return { status: 'failed', reason: errors[0]?.message, diagnostics };
    const soften = (one: Diagnostic) =>
      hasErrors([one]) ? warning(one.message, { span: one.span, hint: reason }) : one;
    return { status: 'unchecked', reason, diagnostics: diagnostics.map(soften) };
  }

  private async fallBack(node: Node, binding?: NodeBinding): Promise<boolean> {
    if (!hasRelation(node) || node.materialization.storedAs === 'function') return false;
    const [declared, built] = [declaredColumns(node.properties), await this.binder.builtColumns(node.relation)];
    const query = binding?.query ?? (await this.workspace.manifest.nodeCode.of(node).catch(() => undefined))?.main?.sql;
    // Without a contract, YAML may list only some of the columns.
    const isWhole = node.config.contract?.enforced || (query && selectedNames(query, this.binder.quoting));
    return standInFrom(this.binder, node.relation, [isWhole ? declared : undefined, built], query);
  }

  /** Where rows decide a node's columns, those of its last build are added to what no rows give. */
  private async addBuiltColumns({ relation }: BuildNode): Promise<boolean> {
    const built = await this.binder.builtColumns(relation);
    if (!built) return false;
    const bound = await this.binder.describe(`SELECT * FROM ${this.workspace.target.dialect.relationName(relation)}`);
    return standInFrom(this.binder, relation, [[...bound, ...built.filter(({ name }) => !findColumn(bound, name))]]);
  }

  /** Default code and snippets are bound with many nodes, and an error in them is shown once. */
  private result(event: Checked['event'], name: string, verdict: Verdict): Checked {
    const isNew = ({ message, span }: Diagnostic) =>
      this.shown.size < this.shown.add([message, span?.file.path ?? name, span?.start].join('\0')).size;
    return { event, name, ...verdict, diagnostics: verdict.diagnostics.filter(isNew) };
  }
}
