import type { Diagnostic, MappedText, SourceFile, Span } from '../diagnostics/index.js';
import type { Config, Resource, Seed, Source, TableProperties, UnitTest } from '../project/index.js';
import type { Guard, Literal, Metric, Relation, StatementText } from '../sql/index.js';
import type { Lookups } from './context/environment.js';

/** Where slsb keeps its state, and the rows that source functions fetched. */
export const STATE_SCHEMA = '_slsb';

export type Node = BuildNode | SourceNode | MetricNode | TestNode | UnitTestNode;

export interface NodeBase {
  /** Unique in the project. For the project's own models, seeds and snapshots it is the name. */
  readonly id: string;
  readonly name: string;
  readonly package: string;
  readonly path: string;
  readonly folders: readonly string[];
  readonly span: Span | undefined;
  readonly tags: readonly string[];
  readonly config: Config;
  readonly dependsOn: readonly string[];
  /** Where each dependency is written, by its id. */
  readonly mentions: ReadonlyMap<string, Span | undefined>;
}

export type Materialization = 'table' | 'view' | 'incremental' | 'ephemeral' | 'seed' | 'snapshot' | 'fetch';

export interface BuildNode extends NodeBase {
  /** A `fetch` is a call of a source function. It has no file, and is built when a node that reads it is. */
  readonly kind: 'model' | 'seed' | 'snapshot' | 'fetch';
  readonly materialized: Materialization;
  /** A snippet has one too, though nothing is ever built there. */
  readonly relation: Relation;
  readonly properties?: TableProperties;
  readonly file?: SourceFile;
  readonly seed?: Seed;
  readonly version?: Resource['version'];
  readonly fetch?: Fetch;
  /** Its SQL is known only once its parents are built, because a template asks the warehouse. */
  readonly dynamic: boolean;
  /** Other nodes whose tables its script changes. They are always rebuilt together with it. */
  readonly writes: readonly string[];
  /** Errors that count only when the node is selected. */
  readonly problems: readonly Diagnostic[];
}

/** One distinct call of a source function. */
export interface Fetch {
  readonly id: string;
  /** The table that holds its rows. */
  readonly relation: Relation;
  readonly call: {
    readonly name: string;
    readonly positional: readonly Literal[];
    /** Without `paramquery`. */
    readonly named: Readonly<Record<string, Literal>>;
    readonly span: Span | undefined;
  };
  /** From `paramquery`. */
  readonly parameter?: { readonly placeholder: string; readonly query: MappedText };
}

/** An outside table that YAML declares. Its name is `source.table`. */
export interface SourceNode extends NodeBase {
  readonly kind: 'source';
  readonly relation: Relation;
  readonly properties: Source;
  /** SQL that stands for it, such as a file's path. */
  readonly external?: string;
}

/** Its name is `collection.metric`. */
export interface MetricNode extends NodeBase {
  readonly kind: 'metric';
  readonly metric: Metric;
}

export interface TestNode extends NodeBase {
  readonly kind: 'test';
  readonly dynamic: boolean;
  /** For a generic test: its `{% test %}` block, the node that it is declared on, and the column. */
  readonly genericName?: string;
  readonly namespace?: string;
  readonly arguments?: Readonly<Record<string, unknown>>;
  readonly attachedTo?: string;
  readonly column?: string;
}

/** It depends on its model alone. */
export interface UnitTestNode extends NodeBase {
  readonly kind: 'unit_test';
  readonly unitTest: UnitTest;
}

export function isBuildNode(node: Node): node is BuildNode {
  return node.kind === 'model' || node.kind === 'seed' || node.kind === 'snapshot' || node.kind === 'fetch';
}

/** Whether a build makes a table or view for it. */
export function hasRelation(node: Node): node is BuildNode {
  return isBuildNode(node) && node.materialized !== 'ephemeral';
}

/** Plain SQL, ready to run once its guards pass. */
export interface Step {
  readonly sql: MappedText;
  readonly guards: readonly Guard[];
  /** Set when `sql` is the definition of a temporary table of this name, rather than a statement. */
  readonly temporary?: string;
}

/** The default code and hooks on one side of a node. */
export interface Hooks {
  /** Changes whenever what they do may change. */
  readonly signature: string;
  readonly needColumns: boolean;
  /** Some must run outside the node's transaction. */
  readonly leaveTransaction: boolean;
  statements(request?: HookRequest): Promise<StatementText[]>;
}

export interface HookRequest {
  /** With it, a hook that asks the warehouse is rendered now, at its turn. */
  readonly warehouse?: Lookups;
  /** Without them, `%columns` is `*`. */
  readonly columns?: readonly string[];
  /** Only the hooks inside the node's transaction, or only those outside it. */
  readonly transaction?: boolean;
}

export interface RecipeIndex {
  /** Stored names. */
  readonly columns: readonly string[];
  readonly unique?: boolean;
  readonly type?: string;
  readonly span: Span | undefined;
}

/** What a node's result depends on, beside its SQL and the nodes before it. */
export interface Reads {
  /** Tables that no node builds. */
  readonly outside: readonly string[];
  /** Paths and patterns, as written. */
  readonly files: readonly string[];
  readonly functions: readonly string[];
  /** Something else that differs from run to run, such as `current_date`. */
  readonly volatile: string | undefined;
}

/** Everything that runs for one node or test, in order. */
export interface Recipe {
  readonly before: Hooks;
  readonly leading: readonly Step[];
  /** A query, or when `isQuery` is false what follows the name in CREATE. A seed has none. */
  readonly main: (Step & { readonly isQuery: boolean }) | undefined;
  readonly trailing: readonly Step[];
  readonly indexes: readonly RecipeIndex[];
  readonly after: Hooks;
  readonly reads: Reads;
  /** It leaves settings or temporary objects on its connection, which the next node must not inherit. */
  readonly changesSession: boolean;
}

/** Whether a recipe has neither hooks nor a script. */
export function isOneStatement({ before, leading, trailing, after }: Recipe): boolean {
  return !before.signature && !after.signature && leading.length + trailing.length === 0;
}
