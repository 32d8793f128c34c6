import type { Identifier } from '../names.js';

/** What a statement takes from outside itself. Lists are in order of appearance; offsets are into the text read. */
export interface QueryReads {
  /** Every mention, repeats included. A CTE is not a relation, nor is the table that a statement writes. */
  readonly relations: readonly RelationRead[];
  readonly tableFunctions: readonly TableFunctionCall[];
  /** `FROM 'x.csv'` and `COPY t FROM 'x.csv'`. A quoted `FROM "x.csv"` is listed under `relations`. */
  readonly files: readonly FileRead[];
  /** The lower-case names, without schema, of all functions called, table functions too. Each once. */
  readonly functions: readonly string[];
  /** Whether the name of one of them follows a dot. */
  readonly hasQualifiedCall: boolean;
  /** The lower-case names, without schema, of the types cast to. Each once. */
  readonly casts: readonly string[];
  /** Where the first statement writes to, if it is `COPY … TO` or `EXPORT DATABASE`. */
  readonly exported: ExportedFile | undefined;
  /** The first thing that may differ between runs and is no call, such as `current_date` or `TABLESAMPLE`. */
  readonly volatile: string | undefined;
  readonly ctes: readonly Cte[];
}

/** A stretch of text in table position. */
export interface TablePosition {
  /** A name of several parts has its own last. */
  readonly parts: readonly Identifier[];
  readonly start: number;
  readonly end: number;
  /** Whether it could take an alias and has none, so that its columns are qualified by its name. */
  readonly unaliased: boolean;
}

export type RelationRead = TablePosition;

/** `start` and `end` cover the name and the arguments. */
export interface TableFunctionCall extends TablePosition {
  /** Lower case, without schema. */
  readonly name: string;
  readonly arguments: readonly CallArgument[];
}

export interface CallArgument {
  /** Lower case; from `name = x`, `name := x` or `name => x`. */
  readonly name?: string;
  /** Undefined if it is not a literal. */
  readonly value: Literal | undefined;
  readonly start: number;
  readonly end: number;
}

/** A list is `[…]`, `ARRAY[…]` or `(…, …)`; a record is `{name: …}`. A whole number too long for a double is a bigint. */
export type Literal =
  string | number | bigint | boolean | null | readonly Literal[] | { readonly [key: string]: Literal };

export interface FileRead {
  readonly path: string;
  readonly start: number;
  readonly end: number;
}

export interface ExportedFile {
  /** Undefined where an expression gives it. */
  readonly path: string | undefined;
  readonly isFolder: boolean;
  readonly start: number;
  readonly end: number;
}

export interface Cte {
  readonly name: Identifier;
  /** Offsets of the name where it is defined. */
  readonly start: number;
  readonly end: number;
  /** Offset of its WITH. */
  readonly clause: number;
  readonly uses: readonly TablePosition[];
}
