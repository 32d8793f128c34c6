import type { Quoting } from './lexer/lexer.js';

export { indexTerms, isIndexExpression } from './statements/index-terms.js';

/** A table or view, by its names as the database stores them. */
export interface Relation {
  /** Left out for the target's own database. */
  readonly database?: string;
  readonly schema: string;
  readonly name: string;
}

export interface Index {
  /** Stored names, or SQL such as `lower(v)` and `id desc`. */
  readonly columns: readonly string[];
  /** The table's own columns, where they are known. One of these is a name, however much it looks like SQL. */
  readonly tableColumns?: readonly string[];
  readonly unique?: boolean;
  /** An index method, such as `gin`. */
  readonly type?: string;
}

/** How one target treats names. Needs no connection. */
export interface Naming {
  /** What the lexer needs to read the target's SQL. */
  readonly quoting: Quoting;
  /** The name that an unquoted identifier is stored under. */
  fold(identifier: string): string;
  /** Equal for two stored names exactly when the database takes them for the same name. */
  key(storedName: string): string;
  /** The relation as SQL, quoted and qualified as needed, so that it means the same in any client. */
  relationName(relation: Relation): string;
  /** Why the database cannot store this name whole, if it cannot. */
  nameProblem(name: string): string | undefined;
}

/** Identifies a relation in maps. */
export function relationKey(naming: Naming, relation: Relation): string {
  const key = `${naming.key(relation.schema)}\0${naming.key(relation.name)}`;
  return relation.database === undefined ? key : `${naming.key(relation.database)}\0${key}`;
}
