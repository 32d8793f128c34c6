import type { Diagnostic, MappedText, SourceFile, Span } from '../diagnostics/index.js';
import type { Literal, Metric, Relation } from '../sql/index.js';
import type { Config } from './config.js';
import type { DefaultKind, Project, Resource, Seed, Source, TableProperties, UnitTest } from './project.js';
import { rulesOf } from './project.js';
import type { Rules } from './rules.js';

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
  /** Those of its package. */
  readonly rules: Rules;
  readonly dependsOn: readonly string[];
  /** Where each dependency is written, by its id. */
  readonly mentions: ReadonlyMap<string, Span | undefined>;
}

/** What everyone may know about a way to build nodes. The engine's `Materialization` adds the building itself. */
export interface MaterializationTraits {
  /** As config, output and the state spell it. */
  readonly name: string;
  /** The kind of its nodes. A model's config can choose among those for models and snapshots. */
  readonly nodeKind: BuildNode['kind'];
  /** Nothing for a snippet, whose query is put into its readers. */
  readonly creates: 'table' | 'view' | undefined;
  /** What the database keeps, where that is not what `creates` says and only behaves like it. */
  readonly storedAs?: 'materialized view' | 'function';
  /** Its rows go to the file that its config names, and its relation is a view of that. */
  readonly writesFile?: boolean;
  /** Why its nodes are never current, such as `writes a file`. */
  readonly alwaysBuilt?: string;
  /** What a build adds to, rather than replaces. A full refresh erases `rows`, and nothing erases `history`. */
  readonly keeps?: 'rows' | 'history';
  /** Its template has a second branch, under `is_incremental()`, which may read the node's own table. */
  readonly hasIncrement?: boolean;
  /** The keys under `defaults` that apply, outermost first. `form` stands for that of a chain of metrics. */
  readonly defaultCode: readonly (DefaultKind | 'form')[];
  /** Set where the project's own macros take part in building. */
  readonly custom?: CustomCode;
}

/** A part of building a node, or of running a test, that a macro can do in the place of slsb. */
export type CustomStep =
  | 'table'
  | 'view'
  | 'columns'
  | 'increment'
  | 'versions'
  | 'load'
  | 'reset'
  | 'hooks'
  | 'indexes'
  | 'grants'
  | 'docs'
  | 'judge';

/** Macros that build a node or run a test. They may do anything, so that it is never skipped and may write anywhere. */
export interface CustomCode {
  /** In words, such as `the materialization "pinned"`. */
  readonly title: string;
  readonly span: Span | undefined;
  /** The macro that does all the work. It runs the hooks, may commit, and leaves any kind of relation, or none. */
  readonly whole?: { readonly package: string; readonly name: string };
  /** What macros do within slsb's own materializations, which `whole` may call too. */
  readonly steps: ReadonlySet<CustomStep>;
}

export interface BuildNode extends NodeBase {
  /** A `fetch` is a call of a source function. It has no file, and is built when a node that reads it is. */
  readonly kind: 'model' | 'seed' | 'snapshot' | 'fetch';
  readonly materialization: MaterializationTraits;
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

/** A call in table position. A tuple is an array. */
export interface SourceCall {
  readonly name: string;
  readonly positional: readonly Literal[];
  readonly named: Readonly<Record<string, Literal>>;
  readonly span: Span | undefined;
}

/** One distinct call of a source function. */
export interface Fetch {
  readonly id: string;
  /** The table that holds its rows. */
  readonly relation: Relation;
  /** Without `paramquery`. */
  readonly call: SourceCall;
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
  return isBuildNode(node) && node.materialization.creates !== undefined;
}

/** Whether it is an ephemeral model, which is never built. */
export function isSnippet(
  node: { readonly kind: string; readonly materialization?: MaterializationTraits } | undefined,
): boolean {
  return node?.materialization !== undefined && node.materialization.creates === undefined;
}

/** The id of a model, seed or snapshot. */
export function nodeId(project: Project, packageName: string, name: string): string {
  return packageName === project.name ? name : `${packageName}.${name}`;
}

/** What every kind of node has, but for its id. */
export function nodeBase(
  project: Project,
  { name, package: packageName, path, folders, span }: Pick<NodeBase, 'name' | 'package' | 'path' | 'folders' | 'span'>,
  config: Config,
  mentions: NodeBase['mentions'],
): Omit<NodeBase, 'id'> {
  const [rules, dependsOn] = [rulesOf(project, packageName), [...mentions.keys()]];
  return { name, package: packageName, path, folders, span, tags: config.tags, config, rules, dependsOn, mentions };
}
