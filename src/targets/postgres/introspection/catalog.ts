import type { Cell } from '../../../sql/index.js';
import type { CatalogRelation } from '../../relations.js';
import type { PostgresDriver } from '../driver/driver.js';
import { OWN_SCHEMA } from '../own-schemas.js';

const KINDS: Readonly<Record<string, CatalogRelation['kind']>> = {
  r: 'table',
  p: 'table',
  v: 'view',
  m: 'materialized view',
};

/** From `pg_class.relkind`. */
export function kindOf(relkind: Cell | undefined): CatalogRelation['kind'] {
  return KINDS[String(relkind)] ?? 'other';
}

export async function readRelations(driver: PostgresDriver): Promise<CatalogRelation[]> {
  const rows = await driver.read(`
    SELECT n.nspname, c.relname, c.relkind, c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_|^information_schema$|${OWN_SCHEMA}'
      AND c.relname !~ '${OWN_SCHEMA}'`);
  return rows.map(([schema, name, kind, oid]) => ({
    schema: String(schema),
    name: String(name),
    kind: kindOf(kind),
    isPartitioned: kind === 'p',
    // A view is made again when a column under it changes its type, and anyone can redefine one under the same OID.
    identity: ['view', 'materialized view'].includes(kindOf(kind)) ? 'view' : String(oid),
  }));
}
