import type { MappedText, Secrets } from '../diagnostics/index.js';
import type { Node, Project } from '../project/index.js';
import type { Column, Naming, QueryResult, Relation } from '../sql/index.js';
import type { Findings, Trace } from './findings.js';
import type { MacroLibrary } from './macros.js';
import type { Template, Value } from './template/index.js';

/** What the command line and the process give to templates. */
export interface Inputs {
  /** From `--vars`; they win over the project's. */
  readonly vars: Readonly<Record<string, unknown>>;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly secrets: Secrets;
  /** What the templates in settings see beside variables and the data functions. */
  readonly settingNames: ReadonlyMap<string, Value>;
}

/** What all templates of one command share. */
export interface Environment extends Inputs {
  readonly project: Project;
  readonly target: TargetFacts;
  readonly naming: Naming;
  readonly macros: MacroLibrary;
  readonly invocation: Invocation;
  readonly progress: Progress;
  /** For include and import: a file of the project, by its path from the project's root. */
  loadTemplate(name: string): Template | undefined;
  log(message: string): void;
}

/** What a command has found out so far. Templates see it only once the warehouse can be asked. */
export class Progress {
  /** Every node by its id, once the project is compiled. */
  readonly nodes = new Map<string, Node>();
  /** What is being built. Until it is set, everything. */
  selection?: ReadonlySet<Node>;
  /** What compiling a node or test revealed, by its id. */
  traceOf: (id: string) => Trace | undefined = () => undefined;
  /** The main query of each node and test whose SQL is final, by its id, and apart from it that of each increment. */
  readonly queries = { first: new Map<string, MappedText>(), incremental: new Map<string, MappedText>() };
  /** How each node and test has ended, by its id. */
  readonly outcomes = new Map<string, Outcome>();
  /** Once `preparing` is done: the value of each property that holds a template, by its package and that template. */
  readonly propertyValues = new Map<string, unknown>();
  /** Likewise what the run hooks and analyses name, and the schemas that the project chooses for its tests. */
  readonly unbuiltFindings = new Map<string, Findings>();
  readonly testSchemas = new Map<string, string>();
  preparing?: Promise<void>;
  /** What was logged while compiling, which may render a template more than once. */
  readonly logged = new Set<string>();
  /** The statements that templates have run on the warehouse. */
  readonly statements: MappedText[] = [];
}

export interface Outcome {
  readonly status: 'built' | 'unchanged' | 'failed' | 'blocked' | 'passed' | 'warned';
  readonly reason: string;
  /** Milliseconds since 1970. */
  readonly startedAt: number;
  readonly ms: number;
  readonly rows?: number;
  readonly failures?: number;
  /** The node added to its table, or would have. */
  readonly continued: boolean;
}

export interface TargetFacts {
  readonly name: string;
  readonly type: string;
  readonly database: string;
  readonly schema: string;
  readonly threads: number;
  readonly attributes: Readonly<Record<string, unknown>>;
}

export interface Invocation {
  readonly id: string;
  readonly startedAt: Date;
  readonly command: string;
  readonly fullRefresh: boolean;
  readonly flags: CommandFlags;
}

/** The flags of the command line, as far as templates are told of them. */
export interface CommandFlags {
  readonly select?: readonly string[];
  readonly exclude?: readonly string[];
  readonly selector?: string;
  readonly resourceType?: readonly string[];
  readonly target?: string;
  readonly profile?: string;
  readonly profilesDir?: string;
  readonly threads?: number;
  readonly failFast?: boolean;
  readonly quiet?: boolean;
  readonly storeFailures?: boolean;
  readonly warnError?: boolean;
  readonly empty?: boolean;
  readonly eventTimeStart?: unknown;
  readonly eventTimeEnd?: unknown;
}

/** The warehouse as templates see it. Whoever passes one in may connect at its first use. */
export interface Lookups {
  query(statement: MappedText): Promise<QueryResult>;
  describe(statement: MappedText): Promise<readonly Column[]>;
  relations(): Promise<readonly (Relation & { readonly kind: string })[]>;
}
