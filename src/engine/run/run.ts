import { setMaxListeners } from 'node:events';
import type { Diagnostic } from '../../diagnostics/index.js';
import { type BuildNode, isBuildNode, isSnippet, type Node } from '../../project/index.js';
import type { Relation } from '../../sql/index.js';
import type { BuildEvent, NodeResult, TestResult } from '../events.js';
import { builtAs } from '../materializations/index.js';
import type { RunOptions, Workspace } from '../options.js';
import type { Plan } from '../plan/plan.js';
import { catalogEntry, type Inventory } from '../state/inventory.js';
import type { Entry, NodeRecord } from '../state/records.js';
import { failuresKey } from '../tests/failures-key.js';
import { noteOutcome } from './outcomes.js';

/** What the workers of one build share. */
export class Run {
  readonly nodes: NodeResult[] = [];
  readonly tests: TestResult[] = [];
  /** Records that go with no publication, and are written when the build ends. */
  readonly pendingEntries: Entry[] = [];
  /** Nodes that are made in an open draft. */
  readonly staged = new Set<BuildNode>();
  /** Whether a node or test has run more than its own query, and so may have written to any table. */
  ranScripts = false;
  private readonly stopper = new AbortController();
  /** Aborts when the build is interrupted or stops early. */
  readonly signal: AbortSignal;
  private certain: Set<Node> | undefined;
  private relationKeys: Set<string> | undefined;
  private readonly heldWarnings = new Map<string, Diagnostic>();
  private stoppedBecause: string | undefined;

  constructor(
    readonly workspace: Workspace,
    readonly inventory: Inventory,
    readonly plan: Plan,
    readonly options: RunOptions,
    /** By `performance.now`. */
    readonly startedAt: number,
  ) {
    this.signal = this.stopper.signal;
    setMaxListeners(0, this.signal);
  }

  /** Why nothing more is built, once that is so. */
  get stopReason(): string | undefined {
    return this.stoppedBecause;
  }

  stop(reason: string): void {
    this.stoppedBecause ??= reason;
    this.stopper.abort();
  }

  /** Whether a relation is the project's to replace, and the project will build it again or has made its model ephemeral. */
  readonly isManaged = (relation: Relation): boolean => {
    const { state } = this.inventory;
    this.relationKeys ??= new Set(
      this.workspace.graph.nodes.filter(isBuildNode).map((node) => state.keyOf(node.relation)),
    );
    if (!this.relationKeys.has(state.keyOf(relation))) return Boolean(state.get('test', failuresKey(state, relation)));
    const adopts = this.options.adopt || this.workspace.manifest.environment.project.rules.adoptsRelations;
    return adopts || state.node(relation) !== undefined;
  };

  /** Holds a warning about a relation until the build ends. Publishing that relation withdraws it. */
  readonly warnUnlessRebuilt = (diagnostic: Diagnostic, subject: Relation): void => {
    const { state } = this.inventory;
    const key = state.keyOf(subject);
    const left = this.workspace.graph.nodes.filter(isBuildNode).find((node) => state.keyOf(node.relation) === key);
    const hint = isSnippet(left) ? 'its model is ephemeral now, so drop it with slsb prune' : diagnostic.hint;
    this.heldWarnings.set(key, { ...diagnostic, hint });
  };

  notePublished(record: NodeRecord): void {
    if (builtAs(record).storedAs !== 'function') this.inventory.catalog.add(catalogEntry(record));
    this.withdrawWarning(record.relation);
  }

  withdrawWarning(subject: Relation): void {
    this.heldWarnings.delete(this.inventory.state.keyOf(subject));
  }

  /** Whether a view could not be moved to the new table under it, and still reads the old one. */
  isLeftOnOldTable({ relation }: BuildNode): boolean {
    return this.heldWarnings.has(this.inventory.state.keyOf(relation));
  }

  /** Whether this build may leave a node or test as it is, so that what it has read is worth noting. */
  readonly maySkip = (reader: Node): boolean => {
    this.certain ??= new Set(
      this.plan.jobs.flatMap(({ node, reason, isOpen, tests }) => [
        ...(reason && !isOpen ? [node] : []),
        ...(this.options.force ? tests : []),
      ]),
    );
    return !this.certain.has(reader);
  };

  reportStandingWarnings(): void {
    for (const diagnostic of this.heldWarnings.values()) this.emit({ event: 'diagnostic', diagnostic });
  }

  exists(node: BuildNode): boolean {
    // The catalog does not list functions.
    if (node.materialization.storedAs === 'function') return true;
    return this.staged.has(node) || this.inventory.catalog.find(node.relation) !== undefined;
  }

  emit(event: BuildEvent): void {
    if (event.event === 'node' || event.event === 'fetch') this.nodes.push(event);
    if (event.event === 'test') this.tests.push(event);
    if ('status' in event) noteOutcome(this, event);
    this.options.onEvent?.(event);
  }
}
