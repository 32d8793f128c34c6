import { quoteString } from '../../../sql/index.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { STAGING_NAME_LENGTH, STAGING_PREFIX } from '../own-schemas.js';
import { INDEX_COPY_PREFIX, ownedBy } from './carry-over.js';
import type { Staged } from './staging.js';

/**
 * The indexes, sequences and constraints of a table that is staged beside the old one are named after its interim name.
 * `freeing` takes the usual names from the old table before it goes, and `taking` gives them to the new one in its place.
 */
export async function namesAfterSwap(
  driver: PostgresDriver,
  staged: readonly Staged[],
): Promise<{ freeing: string[]; taking: string[] }> {
  if (staged.length === 0) return { freeing: [], taking: [] };
  const pairs = staged.map(
    ({ relation, place }) => `(${quoteString(qualified(relation))}, ${quoteString(qualified(place))})`,
  );
  const rows = await driver.read(`
    SELECT step.* FROM (VALUES ${pairs.join(', ')}) p (old, new)
    JOIN pg_class n ON n.oid = to_regclass(p.new) LEFT JOIN pg_class o ON o.oid = to_regclass(p.old), LATERAL (
      SELECT true, format('ALTER TABLE %s RENAME TO _slsb_old_%s', own.oid::regclass, own.oid) FROM (${ownedBy('o')}) own
      UNION ALL SELECT false, format('ALTER TABLE %s RENAME TO %I', c.oid::regclass, name)
      FROM pg_class c, LATERAL (SELECT CASE WHEN starts_with(c.relname, '${INDEX_COPY_PREFIX}')
        THEN (SELECT relname::text FROM pg_class WHERE oid = substr(c.relname, ${INDEX_COPY_PREFIX.length + 1})::oid)
        ELSE substr(c.relname, ${STAGING_NAME_LENGTH + 1}) END AS name) usual
      WHERE c.oid IN (${ownedBy('n')}) AND starts_with(c.relname, '${STAGING_PREFIX}') AND name <> '' AND NOT EXISTS (
        SELECT FROM pg_class WHERE relname = name::name AND relnamespace = c.relnamespace AND oid NOT IN (${ownedBy('o')}))
      UNION ALL SELECT false, format('ALTER TABLE %s RENAME CONSTRAINT %I TO %I', p.old, conname, substr(conname, ${STAGING_NAME_LENGTH + 1}))
      FROM pg_constraint WHERE conrelid = n.oid AND contype IN ('c', 'f', 'n') AND coninhcount = 0 AND conparentid = 0
        AND starts_with(conname, '${STAGING_PREFIX}')) step`);
  const statements = (frees: boolean) =>
    rows.filter(([step]) => step === frees).map(([, statement]) => String(statement));
  return { freeing: statements(true), taking: statements(false) };
}
