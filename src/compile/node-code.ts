import type { MappedText, Span } from '../diagnostics/index.js';
import type { BuildNode, CustomCode, TestNode } from '../project/index.js';
import type { Lookups, RenderMode } from '../render/index.js';
import type { Guard, Index, Relation, StatementText } from '../sql/index.js';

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

export interface NodeIndex extends Index {
  readonly span: Span | undefined;
}

/** A table or view that no node builds. */
export interface OutsideTable {
  /** The name as the code has it, for the database to look up. */
  readonly sql: string;
  /** For messages. */
  readonly label: string;
  /** What the name is taken to mean, without asking the database. */
  readonly relation: Relation;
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
  /** Every table and view, those of nodes too. */
  readonly relations: readonly Relation[];
  /** The lower-case names of all functions called, those that read `files` too. */
  readonly calls: readonly string[];
  readonly hasQualifiedCall: boolean;
  /** The lower-case names of the types cast to. */
  readonly casts: readonly string[];
  /** The SQL that all this was found in. */
  readonly texts: readonly string[];
}

/** What a node's hooks and script may do beside making it. */
export interface SideEffects {
  /** The SQL of the hooks. */
  readonly texts: readonly string[];
  /** The lower-case names of the other tables and views whose rows they change. */
  readonly writes: readonly string[];
  /** They may make, change or drop a function, an operator or a type. */
  readonly mayDefine: boolean;
}

/** Everything that runs for one node or test, in order. */
export interface NodeCode {
  readonly before: Hooks;
  readonly leading: readonly Step[];
  /** A query, or when `isQuery` is false what follows the name in CREATE. A seed has none. */
  readonly main: (Step & { readonly isQuery: boolean }) | undefined;
  readonly trailing: readonly Step[];
  readonly indexes: readonly NodeIndex[];
  readonly after: Hooks;
  readonly reads: Reads;
  /** Once for each way in which a name is written. */
  readonly outsideTables: readonly OutsideTable[];
  /** Whether all that it reads of other tables is read by `main`, which needs no other statement before it. */
  readonly readsInOneQuery: boolean;
  readonly sideEffects: SideEffects;
  /** Its statements, snippets included, read the node's own relation. What its hooks read does not count. */
  readonly readsItself: boolean;
  /** It may leave settings or temporary objects behind, which the next node must not inherit. */
  readonly changesSession: boolean;
  /** Set where the project's own macros take part in running it. */
  readonly custom?: CustomCode;
}

/** Whether a node's code has neither hooks nor a script. */
export function isOneStatement({ before, leading, trailing, after, custom }: NodeCode): boolean {
  return !custom && !before.signature && !after.signature && leading.length + trailing.length === 0;
}

/** The modes in which a node's template gives different SQL: its first build, and its increment if it has one. */
export function branchesOf(node: BuildNode | TestNode): RenderMode[] {
  return node.kind !== 'test' && node.materialization.hasIncrement ? [{}, { incremental: true }] : [{}];
}
