import { isOneStatement } from '../compile/index.js';
import type { Selectors } from '../dag/index.js';
import {
  type Diagnostic,
  diagnosticRecord,
  error,
  messageOf,
  onAbort,
  SlsbError,
  warning,
} from '../diagnostics/index.js';
import {
  type BuildEvent,
  type BuildResult,
  checkBuild,
  type OpenProject,
  openWarehouse,
  type RunOptions,
  runBuild,
  runOptions,
  saveRunResults,
} from '../engine/index.js';
import { hasRelation } from '../project/index.js';
import type { Warehouse } from '../targets/index.js';
import { relievedOfTests, withConsequences } from './affected.js';
import { Changes } from './changes.js';
import { FileWatcher } from './file-watcher.js';
import { gitActivity } from './git.js';
import { HeldWarehouse } from './held-warehouse.js';
import { LiveProject, type Loader } from './live-project.js';
import { type Preview, previewOf, savedNode } from './preview.js';

export type WatchEvent =
  | BuildEvent
  | Preview
  /** Opens a round. The first round has no paths. */
  | { readonly event: 'changed'; readonly paths: readonly string[] }
  /** Closes a round. It has a result if it came as far as building, and `ms` counts from the first change. */
  | {
      readonly event: 'finished';
      readonly status: 'ok' | 'failed' | 'superseded';
      readonly ms: number;
      readonly result?: BuildResult;
    };

export interface WatchSettings extends Selectors {
  /** Ends the watch. Nothing else does. */
  readonly signal: AbortSignal;
  readonly onEvent?: (event: WatchEvent) => void;
  readonly adopt?: boolean;
  /** How many of the saved model's rows to send as a `preview` event. */
  readonly previewRows?: number;
}

const LONGEST_PREVIEW_MS = 2000;

/** Builds what is stale, then what each change of a file affects. */
export class Watch {
  private readonly project: LiveProject<OpenProject>;
  private readonly files: FileWatcher;
  private readonly changes: Changes;
  private readonly held = new HeldWarehouse((thrown) => this.report(thrown));
  /** Ids of what was edited and has not had its turn, and of what had its turn and is not published. */
  private readonly waiting = new Set<string>();
  private readonly failed = new Set<string>();
  private round = new AbortController();
  private knownWarnings = new Set<string>();
  private wasOk = false;
  private isIdle = false;

  constructor(
    root: string,
    load: Loader<OpenProject>,
    private readonly options: WatchSettings,
  ) {
    this.project = new LiveProject(root, load);
    this.changes = new Changes(gitActivity(root));
    this.files = new FileWatcher(root, this.project.inputs, {
      onChange: (file) => {
        this.changes.add(file);
        if (this.project.inputs.relevance(file) !== 'certain' && !file.endsWith('.sql')) return;
        if (this.isIdle && this.project.current) this.held.prepare(this.project.current.target);
        this.isIdle = false;
        this.round.abort();
      },
      onError: (problem) => {
        const diagnostic = warning(`some changes may go unnoticed: ${messageOf(problem)}`);
        this.emit({ event: 'diagnostic', diagnostic });
      },
    });
  }

  async run(): Promise<void> {
    const { signal } = this.options;
    const stop = () => this.round.abort();
    signal.addEventListener('abort', stop);
    try {
      await this.files.cover();
      while (!signal.aborted) {
        const started = performance.now();
        const files = await this.changes.take(signal);
        if (signal.aborted) break;
        this.round = new AbortController();
        this.isIdle = false;
        await this.play(files, started);
        this.isIdle = true;
        await this.changes.any(signal);
      }
    } finally {
      signal.removeEventListener('abort', stop);
      await Promise.all([this.files.close(), this.held.release()]);
    }
  }

  /** One round: compiles, builds what the changes affect, and shows the saved model. Never throws. */
  private async play(files: ReadonlySet<string>, started: number): Promise<void> {
    const { signal } = this.round;
    const paths = [...files].map((file) => this.project.shown(file));
    const isWanted = [...files].some((file) => this.project.inputs.relevance(file) === 'certain');
    let isOpen = false;
    const open = () => {
      if (!isOpen) this.emit({ event: 'changed', paths });
      isOpen = true;
    };
    let result: BuildResult | undefined;
    let ok = false;
    try {
      const { project, run, warnings } = await this.prepare(files, paths);
      // A file that turned out to be none of the project's is passed over in silence.
      if (run.selection.size === 0 && warnings.length === 0 && !isWanted && this.wasOk) return this.held.releaseSoon();
      open();
      for (const diagnostic of warnings) this.emit({ event: 'diagnostic', diagnostic });
      if (run.selection.size > 0) result = await this.build(project, run, paths);
      ok = result?.ok ?? true;
    } catch (thrown) {
      open();
      if (!signal.aborted) this.report(thrown);
    }
    this.wasOk = ok;
    const status = ok ? 'ok' : signal.aborted ? 'superseded' : 'failed';
    this.held.releaseSoon();
    this.emit({ event: 'finished', status, ms: Math.round(performance.now() - started), result });
  }

  private async prepare(files: ReadonlySet<string>, paths: readonly string[]) {
    const { select, exclude, adopt } = this.options;
    const { project, shared } = await this.project.compile(files).finally(() => this.files.cover());
    const all: Diagnostic[] = [];
    const onEvent = (event: BuildEvent) => event.event === 'diagnostic' && all.push(event.diagnostic);
    const whole = runOptions(project, { select, exclude, adopt, onEvent });
    for (const id of relievedOfTests(this.project.current, project)) if (this.failed.has(id)) this.waiting.add(id);
    for (const { id } of await this.project.accept(project, shared)) this.waiting.add(id);
    await this.files.cover();

    const edited = [...this.waiting].flatMap((id) => project.graph.get(id) ?? []);
    const affected = withConsequences(project, edited, this.failed);
    const selection = new Set([...affected].filter((node) => whole.selection.has(node)));
    if (selection.size === 0) this.waiting.clear();
    return { project, run: { ...whole, selection }, warnings: this.worthShowing(all, paths) };
  }

  private async build(project: OpenProject, run: RunOptions, paths: readonly string[]): Promise<BuildResult> {
    const { signal } = this.round;
    checkBuild(project, run);
    const warehouse = await this.held.take(project.target, () => this.open(project));
    signal.throwIfAborted();
    // What is cut short is built again in a moment, and is not worth a word.
    const onEvent = (event: BuildEvent) => {
      if (!(signal.aborted && 'status' in event && ['blocked', 'failed'].includes(event.status))) this.emit(event);
    };
    const result = await runBuild(project, warehouse, { ...run, signal, onEvent }, this.held.kept).catch(
      async (thrown: unknown) => {
        this.held.kept = {};
        await this.held.release();
        throw thrown;
      },
    );
    await this.settle(project, run, result);
    if (result.interrupted) return result;
    saveRunResults(project.manifest.environment, result, onEvent);
    await this.preview(project, warehouse, paths, result);
    return result;
  }

  private async settle({ manifest }: OpenProject, { selection }: RunOptions, result: BuildResult): Promise<void> {
    if (!result.interrupted) {
      this.waiting.clear();
      for (const { id } of selection) this.failed.delete(id);
      for (const { id, status } of result.nodes) if (status === 'failed' || status === 'blocked') this.failed.add(id);
    }
    // Hooks and scripts may make tables that the inventory does not hear of.
    let isPlain = result.ok && manifest.environment.project.onRunEnd.length === 0;
    for (const node of selection) {
      if (!isPlain || !hasRelation(node)) continue;
      isPlain = !node.dynamic && isOneStatement(await manifest.nodeCode.of(node));
    }
    if (!isPlain) this.held.kept = {};
  }

  /** Names whoever holds the warehouse after a brief wait, and then waits on. */
  private async open(project: OpenProject): Promise<Warehouse> {
    const options = { access: 'build', signal: this.round.signal } as const;
    try {
      return await openWarehouse(project, options);
    } catch (thrown) {
      if (!(thrown instanceof SlsbError) || thrown.kind !== 'locked' || options.signal.aborted) throw thrown;
      const hint = 'the build starts as soon as it is free';
      this.emit({ event: 'diagnostic', diagnostic: warning(thrown.message, { hint }) });
      return openWarehouse(project, { ...options, waitMs: Infinity, onWait: undefined });
    }
  }

  private async preview(project: OpenProject, warehouse: Warehouse, paths: readonly string[], result: BuildResult) {
    const { signal } = this.round;
    const { previewRows } = this.options;
    const node = previewRows && !signal.aborted && savedNode(project, paths, result);
    if (!node) return;
    const session = await warehouse.connect();
    const cancel = () => void session.cancel();
    // Reading a view runs its query, which must not keep the warehouse from others for long.
    const timer = setTimeout(cancel, LONGEST_PREVIEW_MS);
    try {
      this.emit(await onAbort(signal, cancel, () => previewOf(project, node, session, previewRows)));
    } catch (thrown) {
      const diagnostic = warning(`cannot show the rows of "${node.name}": ${messageOf(thrown)}`);
      if (!signal.aborted) this.emit({ event: 'diagnostic', diagnostic });
    } finally {
      clearTimeout(timer);
      await session.close();
    }
  }

  /** A warning is shown when it is new, and when its file is saved. */
  private worthShowing(warnings: readonly Diagnostic[], paths: readonly string[]): Diagnostic[] {
    const keyOf = (one: Diagnostic) => `${diagnosticRecord(one).file}\0${one.message}`;
    const known = this.knownWarnings;
    this.knownWarnings = new Set(warnings.map(keyOf));
    return warnings.filter((one) => !known.has(keyOf(one)) || paths.includes(one.span?.file.path ?? ''));
  }

  private report(thrown: unknown): void {
    const hint = 'this is a fault in slsb; slsb build --debug shows where';
    const diagnostics = thrown instanceof SlsbError ? thrown.diagnostics : [error(messageOf(thrown), { hint })];
    for (const diagnostic of diagnostics) this.emit({ event: 'diagnostic', diagnostic });
  }

  private emit(event: WatchEvent): void {
    this.options.onEvent?.(event);
  }
}
