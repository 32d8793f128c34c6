import type { Diagnostic, MappedText, Span } from '../../diagnostics/index.js';
import type { Chain } from '../chain/chain.js';
import type { Guard } from '../guard.js';
import type { Metric } from '../metric/metric.js';
import type { Name } from '../names.js';

export interface Script {
  /** Those that parsed. A statement with an error is left out. */
  readonly statements: readonly Statement[];
  readonly diagnostics: readonly Diagnostic[];
}

export type Statement = QueryStatement | CreateStatement | ChainStatement | MetricStatement | OtherStatement;

export interface Directives {
  /** A name is taken whole, as written: `not-nulls` and `raw.orders` are one name each. */
  readonly with: readonly Name[];
  readonly save?: Name;
  readonly noExecute: boolean;
  /** The columns of each index. */
  readonly indexes: readonly (readonly Name[])[];
}

/** Every text here has no `;` and does not end in an open `--` comment, so more SQL may follow it. */
interface StatementParts {
  /** The whole statement after FOR EACH and shorthands, its leading comments included. */
  readonly text: MappedText;
  /** The leading comments alone, ending in a line break, or empty. */
  readonly comments: MappedText;
  /** The statement's first word. */
  readonly span: Span | undefined;
  readonly directives: Directives;
  /** To verify just before the statement runs. Those of a chain and its metrics come from `expandChain`. */
  readonly guards: readonly Guard[];
}

export interface QueryStatement extends StatementParts {
  readonly kind: 'query';
}

export interface CreateStatement extends StatementParts {
  readonly kind: 'create';
  readonly relationKind: 'table' | 'view';
  readonly temporary: boolean;
  readonly name: Name;
  readonly schema?: Name;
  readonly database?: Name;
  readonly orReplace: boolean;
  readonly ifNotExists: boolean;
  /** What follows the name. With a `chain` it ends after `AS `, and the expanded query completes it. */
  readonly definition: MappedText;
  /** The query after AS, with its comments, if there is one. */
  readonly query?: MappedText;
  /** Whether the definition is `AS query` and no more: no column names, options or WITH NO DATA. */
  readonly plain: boolean;
  readonly chain?: Chain;
}

export interface ChainStatement extends StatementParts {
  readonly kind: 'chain';
  readonly chain: Chain;
}

export interface MetricStatement extends StatementParts {
  readonly kind: 'metric';
  readonly metric: Metric;
}

export interface OtherStatement extends StatementParts {
  readonly kind: 'other';
  /** The lower-case verb, after any WITH: `insert`, `alter`, `begin`, `set` … */
  readonly verb: string;
  readonly writes: readonly RelationWrite[];
  /** Certainly changes nothing: SHOW, DESCRIBE, EXPLAIN without ANALYZE … */
  readonly readOnly: boolean;
}

export interface RelationWrite {
  /** From one to three: database, schema, name. */
  readonly parts: readonly Name[];
  /** Offsets of the name in the statement's `text`. */
  readonly start: number;
  readonly end: number;
  /** `rows`: INSERT, UPDATE, DELETE, MERGE, TRUNCATE, COPY FROM. `alter`: ALTER, CREATE INDEX, COMMENT ON, GRANT. */
  readonly effect: 'rows' | 'alter' | 'rename' | 'drop' | 'create';
}
