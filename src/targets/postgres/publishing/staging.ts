import type { Text } from '../../../diagnostics/index.js';
import { quoteName, type Relation } from '../../../sql/index.js';
import type { CatalogRelation } from '../../relations.js';
import { qualified } from '../dialect.js';
import { newStagingSchema } from '../own-schemas.js';
import { redirect } from './redirect.js';

export interface Staged {
  /** Where it will be published. */
  readonly relation: Relation;
  /** Where it is now: the same name in a staging schema. */
  readonly place: Relation;
  readonly kind: CatalogRelation['kind'];
}

/** What a draft has built aside, and how its statements reach that. Runs nothing itself. */
export class Staging {
  private readonly entries = new Map<string, Staged>();
  /** A staging schema for each real one. */
  private readonly schemas = new Map<string, string>();

  constructor(
    private readonly database: string,
    private path: readonly string[],
  ) {}

  get all(): Staged[] {
    return [...this.entries.values()];
  }

  get(relation: Relation): Staged | undefined {
    return this.entries.get(qualified(relation));
  }

  /** The staging schema that holds a relation, if one does. */
  readonly schemaFor = (relation: Relation) => this.get(relation)?.place.schema;

  /** Where a relation is to be staged, and the statements that must run first. */
  prepare(relation: Relation): { place: Relation; statements: string[] } {
    const known = this.schemas.get(relation.schema);
    const schema = known ?? newStagingSchema();
    const place = { schema, name: relation.name };
    if (known) return { place, statements: [] };
    this.schemas.set(relation.schema, schema);
    return { place, statements: [`CREATE SCHEMA ${schema}`, this.follow(this.path)] };
  }

  /** Takes the session's search path, and gives the statement that puts each staging schema before its real one. */
  follow(path: readonly string[]): string {
    this.path = path;
    return setPath(path.flatMap((real) => [this.schemas.get(real) ?? [], real].flat()));
  }

  add(staged: Staged): void {
    this.entries.set(qualified(staged.relation), staged);
  }

  remove({ relation }: Staged): void {
    this.entries.delete(qualified(relation));
  }

  /** A user's statement, made to reach the staged relations. */
  redirect(statement: Text): Text {
    if (!this.inUse) return statement;
    const { database, schemaFor } = this;
    const [schema = ''] = this.path;
    const home = this.schemas.has(schema) ? schema : undefined;
    return redirect(statement, { database, home, schemaFor });
  }

  get inUse(): boolean {
    return this.schemas.size > 0;
  }

  /** Ends the effect of staging on unqualified names. */
  get restorePath(): string {
    return setPath(this.path);
  }

  /** These fail if anything was left behind, which would otherwise be lost. */
  get dropSchemas(): string[] {
    return [...this.schemas.values()].map((schema) => `DROP SCHEMA ${schema}`);
  }
}

function setPath(schemas: readonly string[]): string {
  return `SET LOCAL search_path TO ${schemas.map(quoteName).join(', ') || "''"}`;
}
