import type { ChainStatement, CreateStatement, Name, OtherStatement, QueryStatement } from '../../sql/index.js';

export type MainStatement = QueryStatement | CreateStatement | ChainStatement;
export type SideStatement = CreateStatement | OtherStatement;

/** The statements of a file that make one node. */
export interface NodeScript {
  readonly name: Name;
  /** What runs first: the file's opening statements, and those that fill the temporary tables that it reads. */
  readonly leading: readonly SideStatement[];
  readonly main: MainStatement;
  readonly trailing: readonly SideStatement[];
}
