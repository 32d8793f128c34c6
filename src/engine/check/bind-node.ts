import type { Hooks, NodeCode, Step } from '../../compile/index.js';
import { type Diagnostic, fail, MappedText } from '../../diagnostics/index.js';
import { type BuildNode, isSnippet } from '../../project/index.js';
import type { Lookups } from '../../render/index.js';
import { indexTerms, isIndexExpression } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { materializationOf } from '../materializations/index.js';
import type { Binding, Materialization } from '../materializations/materialization.js';
import type { Workspace } from '../options.js';
import { columnsOf, configuredColumns, findColumn, tableOf } from '../tables/columns.js';
import { checkConstraints, checkShape, shapeQuery } from '../tables/contract.js';
import { onBehalfOf, verifyGuards } from '../tables/steps.js';
import type { Binder } from './binder.js';
import { emptyTable } from './stand-ins.js';
import type { Statements } from './statements.js';
import { bindFully } from './unknown-columns.js';

export interface Checking {
  readonly workspace: Workspace;
  readonly binder: Binder;
  readonly statements: Statements;
  readonly lookups: Lookups;
  /** The diagnostics of something that did not bind. Any other failure is thrown on. */
  explain(thrown: unknown): readonly Diagnostic[];
}

/** Binds all that a build would run for one node, in the same order, and leaves a stand-in in its place. */
export class NodeBinding {
  readonly diagnostics: Diagnostic[] = [];
  /** Whether its columns are known, although something about it may be wrong. */
  hasShape = false;
  /** The query that gives its rows. */
  query: MappedText | undefined;
  private readonly materialization: Materialization;
  private readonly model: Binding;
  private readonly bound = new Set<string>();
  private readonly temporaries = new Set<string>();

  constructor(
    private readonly node: BuildNode,
    private readonly checking: Checking,
    /** Whether a build would add to the table that is there. */
    continues: boolean,
  ) {
    const { workspace, binder } = checking;
    this.materialization = materializationOf(node);
    this.model = {
      workspace,
      node,
      draft: binder,
      warn: (diagnostic) => void this.diagnostics.push(diagnostic),
      keptColumns: async () => (continues ? binder.builtColumns(node.relation) : undefined),
      define: async (columns) => void (await binder.define(node.relation, emptyTable(columns))),
      defineTemporary: (name, columns) => this.temporary(name, columns),
      attempt: (work) => this.attempt(work),
    };
  }

  async bind(): Promise<void> {
    await this.attempt(async () => {
      await this.firstBuild();
      if (this.materialization.hasIncrement) await this.laterBuild();
    });
    for (const name of this.temporaries) await this.checking.binder.forget(name);
  }

  private async firstBuild(): Promise<void> {
    const { node, model } = this;
    const { workspace, lookups } = this.checking;
    const code = await workspace.manifest.nodeCode.of(node, { warehouse: lookups });
    await this.hooks(code.before);
    for (const step of code.leading) await this.step(step);
    await onBehalfOf(node.span, this.relation(code));
    this.hasShape = true;
    if (isSnippet(node)) return;
    for (const step of code.trailing) await this.attempt(() => this.step(step));
    const columns = await columnsOf(this.model);
    for (const index of code.indexes) await this.attempt(() => this.index(index, columns));
    await this.hooks(code.after, columns);
    await this.attempt(async () => {
      await checkShape(model);
      await checkConstraints(model);
    });
  }

  private async index({ columns: entries, span }: NodeCode['indexes'][number], columns: readonly Column[]) {
    const { node, model } = this;
    const { quoting } = this.checking.binder;
    const isSql = (entry: string) => !findColumn(columns, entry) && isIndexExpression(entry, quoting);
    const indexed = { node: { ...node, config: { ...node.config, spanOf: () => span } } };
    const names = entries.filter((entry) => !isSql(entry));
    configuredColumns(indexed, 'the index', names, columns);
    for (const { expression } of entries.filter(isSql).flatMap((entry) => indexTerms(entry, quoting)))
      await model.draft.describe(MappedText.generated(`SELECT ${expression} FROM ${tableOf(model)}`, span));
  }

  private async relation({ main }: NodeCode): Promise<void> {
    const { node, model } = this;
    const { workspace, binder, statements } = this.checking;
    const { creates, read, bindFirst } = this.materialization;
    const rows = await read?.(model);
    if (rows) {
      const typed = rows.columns.map(({ name, type }) => ({ name, type: workspace.target.dialect.typeName(type) }));
      return void (await binder.define(node.relation, emptyTable(typed)));
    }
    if (!main) return fail(`"${node.name}" has no query`, { span: node.span });
    await this.guards(main);
    if (!main.isQuery) return statements.define(node.relation, main.sql);
    this.query = main.sql;
    const columns = await this.shaped(main.sql);
    if (creates) await (bindFirst ? bindFirst(model, columns) : model.define(columns));
  }

  /** A broken contract is reported, and the readers are bound against what the query really gives. */
  private async shaped(query: MappedText): Promise<Column[]> {
    const columns = await bindFully(this.checking.binder, query);
    const shaped = await this.attempt(() => shapeQuery(this.model, query));
    return shaped && shaped !== query ? this.checking.binder.describe(shaped) : columns;
  }

  /** The branch of `is_incremental()`, against the table as the first build or the warehouse leaves it. */
  private async laterBuild(): Promise<void> {
    const { node, model } = this;
    const { workspace, lookups } = this.checking;
    const kept = await model.keptColumns();
    if (kept) await model.define(kept);
    const code = await workspace.manifest.nodeCode.of(node, { warehouse: lookups, incremental: true });
    await this.hooks(code.before, await columnsOf(this.model));
    for (const step of code.leading) await this.step(step);
    if (!code.main?.isQuery) return;
    await this.guards(code.main);
    const incoming = await this.shaped(code.main.sql);
    await this.materialization.bindIncrement?.(this.model, incoming);
    const wanted = await columnsOf(this.model);
    for (const step of code.trailing) await this.attempt(() => this.step(step));
    await this.hooks(code.after, wanted);
  }

  private async temporary(name: string, columns: readonly Column[]): Promise<void> {
    this.temporaries.add(name);
    await this.checking.binder.define(name, emptyTable(columns));
  }

  private async guards(step: Step): Promise<void> {
    this.diagnostics.push(...(await verifyGuards(step, this.checking.binder, false)));
  }

  private async step(step: Step): Promise<void> {
    const { statements } = this.checking;
    if (!this.isNew(step.sql)) return;
    await this.guards(step);
    if (!step.temporary) return statements.bind(step.sql);
    this.temporaries.add(step.temporary);
    await statements.define(step.temporary, step.sql);
  }

  private async hooks(hooks: Hooks, columns?: readonly Column[]): Promise<void> {
    const { lookups, statements } = this.checking;
    const request = { warehouse: lookups, columns: columns?.map(({ name }) => name) };
    for (const { text, commentOnly } of (await this.attempt(() => hooks.statements(request))) ?? []) {
      if (!commentOnly && this.isNew(text)) await this.attempt(() => onBehalfOf(this.node.span, statements.bind(text)));
    }
  }

  /** What both branches of an incremental model share is bound once. */
  private isNew({ text }: MappedText): boolean {
    return !this.materialization.hasIncrement || this.bound.size < this.bound.add(text).size;
  }

  /** Keeps a failure, so that the rest of the node is still bound. */
  private async attempt<T>(work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (thrown) {
      this.diagnostics.push(...this.checking.explain(thrown));
      return undefined;
    }
  }
}
