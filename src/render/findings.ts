import type { MappedText, Span } from '../diagnostics/index.js';
import type { Config, ConfigLayer } from '../project/index.js';
import type { Relation } from '../sql/index.js';

/** One call of `ref` or `source`. A source's `name` is `source.table`. */
export interface Reference {
  readonly kind: 'ref' | 'source';
  readonly name: string;
  readonly package?: string;
  readonly version?: string;
  /** The package of the caller. */
  readonly from: string;
  readonly span: Span | undefined;
}

/** Gives the relation of a reference. While the project's nodes are still being found, it guesses. */
export type Resolver = (reference: Reference) => Referent;

export interface Referent {
  readonly relation: Relation;
  /** A snippet: it has a name like any relation, and its query is put in place of that name later. */
  readonly ephemeral: boolean;
  readonly quoting?: Config['quoting'];
  /** What to print in place of the relation's name. */
  readonly text?: string;
}

/** How a node or test came out of its first rendering. */
export interface Trace {
  /** Missing for a seed, and for a generic test. */
  readonly template?: MappedText;
  /** Those of its template, then those of its hooks. */
  readonly findings: readonly Findings[];
  /** The id of the node that a reference means. */
  idOf(reference: Reference): string | undefined;
}

/** What rendering revealed about a template. */
export interface Findings {
  readonly references: { readonly reference: Reference; readonly given: Referent }[];
  /** From `config()` calls. */
  readonly layers: ConfigLayer[];
  /** The macros that the template itself names, each as `package.name`. Those that they call are not among them. */
  readonly macros: string[];
  /** Statements passed to `run_query` while there was no warehouse. */
  readonly lookups: MappedText[];
  /** Its text may differ once the warehouse can be asked. */
  dynamic: boolean;
  usesIncremental: boolean;
  usesThis: boolean;
  /** Its text depends on more than its file and the project's settings, such as the time. */
  transient: boolean;
}
