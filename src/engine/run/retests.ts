import { isOneStatement, type NodeCode } from '../../compile/index.js';
import { type BuildNode, hasRelation, type Node, type TestNode } from '../../project/index.js';
import { unlessRefused } from '../../targets/index.js';
import type { TestResult } from '../events.js';
import { formerInputs, movedViews } from '../plan/moved-views.js';
import { guardsOf } from '../plan/scope.js';
import { judgingQuery, runDataTest } from '../tests/data-test.js';
import type { Connection } from './connection.js';
import { namedWrites } from './hook-writes.js';
import type { Run } from './run.js';

const movedInRun = new WeakMap<Run, ReturnType<typeof movedViews>>();

/**
 * Runs the tests whose rows a node has changed in a way that the graph does not show: through its hooks, or through a
 * view that reads it only as published. Such a test has its own turn elsewhere, so only a failure goes into `results`.
 */
export class Retests {
  constructor(
    private readonly run: Run,
    private readonly connection: Connection,
    private readonly node: BuildNode,
    private readonly code: NodeCode,
    private readonly results: TestResult[],
  ) {}

  /** For a node that is made in the draft. A failure keeps it, and what its hooks wrote, from being published. */
  async inDraft(): Promise<void> {
    const { node, code } = this;
    const written = isOneStatement(code) ? [] : await this.writtenByHooks();
    for (const other of written) await this.judge([other], `a hook of "${node.name}" writes to "${other.name}"`);
    for (const view of this.formerReaders([node, ...written]))
      await this.judge([view], `the published view "${view.name}" still reads "${node.name}"`);
  }

  /** For a published node whose hooks outside the transaction have run. A failure can only stop its readers. */
  async afterCommit(): Promise<void> {
    const { node, code } = this;
    const changed = [...new Set([node, ...namedWrites(this.run.workspace, code)])];
    const cause = `these rows are published: a hook of "${node.name}" with transaction: false ran after the commit`;
    const failed = await this.judge([...changed, ...this.formerReaders(changed)], cause);
    if (!failed) return;
    const body = {
      signature: '',
      status: 'failed',
      failures: failed.failures,
      ranAt: new Date().toISOString(),
    } as const;
    this.run.pendingEntries.push({ kind: 'test', name: failed.id, body });
  }

  /** A script's writes are left out, since they tie the nodes together. */
  private async writtenByHooks(): Promise<BuildNode[]> {
    const { node, code } = this;
    const { workspace, inventory, staged } = this.run;
    const { graph, target } = workspace;
    if (!graph.nodes.some(({ kind }) => kind === 'test')) return [];
    const traced = (await target.writeTracer.written?.(await this.connection.session())) ?? [];
    const keys = new Set(traced.map((relation) => inventory.state.keyOf(relation)));
    // The transaction has also written to the other nodes that it built.
    const isTraced = (other: BuildNode) => !staged.has(other) && keys.has(inventory.state.keyOf(other.relation));
    const unnamed = keys.size > 0 ? graph.nodes.filter(hasRelation).filter(isTraced) : [];
    return [...new Set([...namedWrites(workspace, code), ...unnamed])].filter(
      (other) => other !== node && !node.writes.includes(other.id),
    );
  }

  /** A view that is still to be rebuilt is published together with the node, and is tested then. */
  private formerReaders(nodes: readonly BuildNode[]): BuildNode[] {
    const { workspace, inventory } = this.run;
    const moved = movedInRun.get(this.run) ?? movedViews(workspace.graph, inventory);
    movedInRun.set(this.run, moved);
    return [...moved]
      .filter(([view, shown]) => nodes.some((node) => shown.has(node)) && this.isMoved(view) && !this.isPending(view))
      .map(([view]) => view);
  }

  /** Stops at the first failure, and gives it. */
  private async judge(changed: readonly BuildNode[], cause: string): Promise<TestResult | undefined> {
    if (this.results.some(({ status }) => status === 'failed')) return undefined;
    const { workspace, inventory, options } = this.run;
    const { showing, tests } = guardsOf(changed, workspace.graph, inventory.catalog, options);
    for (const test of tests.filter((one) => this.isDue(one, showing))) {
      const started = performance.now();
      const code = await workspace.manifest.nodeCode.of(test, { warehouse: this.connection.lookups() });
      const database = await this.connection.database();
      // A test may be written for columns that its node does not have yet.
      const isAhead = [...showing].some((node) => this.isPending(node) || this.isMoved(node));
      if (isAhead && !(await database.describe(judgingQuery(test, code)).catch(unlessRefused))) continue;
      const { status, failures, diagnostics } = await runDataTest(test, code, database);
      if (status !== 'failed') continue;
      const { id, name } = test;
      const failed: TestResult = {
        event: 'test',
        id,
        name,
        status,
        reason: diagnostics[0]?.message ?? cause,
        failures,
        ms: Math.round(performance.now() - started),
        diagnostics: diagnostics.map((diagnostic) => ({ ...diagnostic, hint: cause })),
      };
      this.results.splice(0, Infinity, ...this.results.filter((result) => result.id !== id), failed);
      return failed;
    }
    return undefined;
  }

  /**
   * A test waits for its own turn if it compares the changed rows with some that this build has yet to make, or if it
   * has not passed on a node that is about to be rebuilt. Its failure now would be no fault of the new rows.
   */
  private isDue(test: TestNode, showing: ReadonlySet<Node>): boolean {
    const { workspace, inventory } = this.run;
    const inputs = workspace.graph.parents(test).filter(hasRelation);
    const hasPassed = (inventory.state.get('test', test.id)?.status ?? 'failed') !== 'failed';
    return inputs.every(
      (input) => this.run.exists(input) && (!this.isPending(input) || (showing.has(input) && hasPassed)),
    );
  }

  private isMoved(node: Node): boolean {
    const { workspace, inventory, staged } = this.run;
    return hasRelation(node) && !staged.has(node) && formerInputs(node, workspace.graph, inventory).length > 0;
  }

  private isPending(node: Node): boolean {
    const { plan, staged, nodes } = this.run;
    if (!hasRelation(node) || node === this.node || staged.has(node) || nodes.some(({ id }) => id === node.id))
      return false;
    return plan.jobs.some((job) => job.node === node && job.reason !== undefined);
  }
}
