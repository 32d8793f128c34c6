import type { MappedText, Secrets } from '../diagnostics/index.js';
import type { Node, Project } from '../project/index.js';
import type { Column, Naming, QueryResult, Relation } from '../sql/index.js';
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
  /** The text of each description that holds a template, once `preparing` is done. */
  readonly descriptions = new Map<MappedText, string>();
  preparing?: Promise<void>;
  /** What was logged while compiling, which may render a template more than once. */
  readonly logged = new Set<string>();
  /** The statements that templates have run on the warehouse. */
  readonly statements: MappedText[] = [];
}

export interface TargetFacts {
  readonly name: string;
  readonly type: string;
  readonly database: string;
  readonly schema: string;
  readonly threads: number;
  readonly attributes: Readonly<Record<string, string | number>>;
}

export interface Invocation {
  readonly id: string;
  readonly startedAt: Date;
  readonly command: string;
  readonly fullRefresh: boolean;
}

/** The warehouse as templates see it. Whoever passes one in may connect at its first use. */
export interface Lookups {
  query(statement: MappedText): Promise<QueryResult>;
  describe(statement: MappedText): Promise<readonly Column[]>;
  relations(): Promise<readonly (Relation & { readonly kind: string })[]>;
}
