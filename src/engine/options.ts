import type { Manifest, Period } from '../compile/index.js';
import type { Graph } from '../dag/index.js';
import type { Diagnostic } from '../diagnostics/index.js';
import type { Node } from '../project/index.js';
import type { Target } from '../targets/index.js';
import type { BuildEvent } from './events.js';
import type { TestOptions } from './tests/test-options.js';

/** A compiled project and the place to build it. */
export interface Workspace {
  readonly manifest: Manifest;
  readonly graph: Graph<Node>;
  readonly target: Target;
}

/** A loaded and compiled project, with the target that it is compiled for. */
export interface OpenProject extends Workspace {
  /** All of the project's errors and warnings. With errors it can be queried, but not built. */
  readonly diagnostics: readonly Diagnostic[];
}

export interface PlanOptions {
  /** The nodes and tests to consider. */
  readonly selection: ReadonlySet<Node>;
  /** A test that is not excluded may run although it is not selected, where it guards what is. */
  readonly isExcluded?: (node: Node) => boolean;
  /** Rebuilds the selection even where nothing changed. */
  readonly force?: boolean;
  /** Like `force`, and incremental models start from no rows. */
  readonly fullRefresh?: boolean;
  /** Allows replacing relations that this project did not create. */
  readonly adopt?: boolean;
  /** Source functions use only what is cached, however old. */
  readonly offline?: boolean;
  /** Builds nothing, and runs every selected test. */
  readonly testsOnly?: boolean;
}

export interface RunOptions extends PlanOptions, TestOptions {
  readonly threads: number;
  /** Publishes everything in one step, or nothing. */
  readonly atomic?: boolean;
  /** What microbatch models build, in place of their latest batches. */
  readonly period?: Period;
  readonly failFast?: boolean;
  /** Seconds for each node that has no `timeout` of its own. */
  readonly timeout?: number;
  /** Cancels running statements, and rolls back what is not published. */
  readonly signal?: AbortSignal;
  readonly onEvent?: (event: BuildEvent) => void;
}
