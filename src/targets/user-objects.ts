import type { Queryable } from '../sql/index.js';

/** Something that users made in the database, and that can change a query's result while its text stays the same. */
export interface UserObject {
  /** Unique in the database. */
  readonly id: string;
  /** For messages, such as `the function vat()`. */
  readonly label: string;
  /** In lower case, like `schema`. */
  readonly name: string;
  readonly schema: string;
  /** Whether its name finds it without its schema. */
  readonly isVisible: boolean;
  /**
   * What in a statement may bring it into play: its name in a `call`, as any `word`, among `symbols` or in a `cast`;
   * a `read` of it or a `write` to it; or `anything`.
   */
  readonly usedBy: 'call' | 'word' | 'symbols' | 'cast' | 'read' | 'write' | 'anything';
  /** Using it may write to tables that the statement does not name. */
  readonly mayWrite: boolean;
}

export interface Definition {
  /** Changes whenever the object's meaning does, and names the other objects that it uses. */
  readonly text: string;
  /** All the SQL that it evaluates, which may be none. Undefined if it runs code that slsb cannot read. */
  readonly body: string | undefined;
}

/** What statements name, in lower case. It spares a look at all tables, and on some targets at all functions. */
export interface Uses {
  readonly calls: readonly string[];
  readonly casts: readonly string[];
  readonly writes: readonly string[];
  /** A call may reach a function that the session's search path would not find. */
  readonly leavesSearchPath: boolean;
}

export interface UserObjects {
  /** At least those that such statements could use. */
  list(database: Queryable, uses: Uses): Promise<UserObject[]>;
  /** By id. Leaves out what has no definition that could be checked. */
  define(database: Queryable, objects: readonly UserObject[]): Promise<Map<string, Definition>>;
}
