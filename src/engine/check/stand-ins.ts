import { MappedText, mapped, type Text } from '../../diagnostics/index.js';
import { quoteName, type Relation } from '../../sql/index.js';
import type { Column } from '../../targets/index.js';
import { digest } from '../digest.js';
import type { Workspace } from '../options.js';

/** An empty temporary table that takes a relation's place. It is kept as SQL, and made whenever a statement needs it. */
export interface StandIn {
  /** The temporary table's own name. */
  readonly name: string;
  /** What follows the name in CREATE TABLE. */
  readonly definition: MappedText;
  /** Later statements that changed its columns or keys. */
  readonly changes: MappedText[];
}

/** The stand-ins of one check. */
export class StandIns {
  private readonly byRelation = new Map<string, StandIn>();
  private readonly byTemporaryName = new Map<string, StandIn>();

  constructor(private readonly workspace: Workspace) {}

  find(relation: Relation): StandIn | undefined {
    return this.byRelation.get(this.keyOf(relation));
  }

  /** One that a script made as a temporary table, and that therefore has its own name. */
  temporary(name: string): StandIn | undefined {
    return this.byTemporaryName.get(this.workspace.target.dialect.key(name));
  }

  /** Its name reads as the relation's in the database's messages, and no CTE or alias can hide it. */
  nameFor(relation: Relation): string {
    const name = [relation.database, relation.schema, relation.name].filter(Boolean).join('.');
    return this.workspace.target.dialect.nameProblem(name) ? `slsb_${digest(this.keyOf(relation))}` : name;
  }

  set(place: Relation | string, standIn: StandIn): void {
    if (typeof place === 'string') this.byTemporaryName.set(this.workspace.target.dialect.key(place), standIn);
    else this.byRelation.set(this.keyOf(place), standIn);
  }

  delete(place: Relation | string): void {
    if (typeof place === 'string') this.byTemporaryName.delete(this.workspace.target.dialect.key(place));
    else this.byRelation.delete(this.keyOf(place));
  }

  private keyOf(relation: Relation): string {
    return this.workspace.manifest.registry.keyOf(relation);
  }
}

/** As a query, so that a repeated name means what it would in CREATE TABLE … AS. */
export function emptyTable(columns: readonly { readonly name: Column['name']; readonly type: Text }[]): MappedText {
  const list = columns.map(({ name, type }) => mapped`CAST(NULL AS ${type}) AS ${quoteName(name)}`);
  return mapped`AS SELECT ${MappedText.join(list, ', ')} WHERE false`;
}
