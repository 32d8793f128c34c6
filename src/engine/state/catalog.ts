import { type Naming, type Relation, relationKey } from '../../sql/index.js';
import type { CatalogRelation, Session } from '../../targets/index.js';

/** The warehouse's tables and views: read once, then kept up to date by the build. */
export class Catalog {
  private byKey = new Map<string, CatalogRelation>();

  constructor(private readonly naming: Naming) {}

  async refresh(session: Session): Promise<void> {
    const relations = await session.relations({ attached: true });
    this.byKey = new Map(relations.map((relation) => [relationKey(this.naming, relation), relation]));
  }

  find(relation: Relation): CatalogRelation | undefined {
    return this.byKey.get(relationKey(this.naming, relation));
  }

  add(relation: CatalogRelation): void {
    this.byKey.set(relationKey(this.naming, relation), relation);
  }

  remove(relations: readonly Relation[]): void {
    for (const relation of relations) this.byKey.delete(relationKey(this.naming, relation));
  }

  /** Those of the target's own database. */
  all(): CatalogRelation[] {
    return [...this.byKey.values()].filter(({ database }) => database === undefined);
  }
}
