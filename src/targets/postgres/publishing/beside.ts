import type { Edit, Text } from '../../../diagnostics/index.js';
import { quoteName, quoteString, STANDARD_QUOTING, Tokens, words } from '../../../sql/index.js';
import { qualified, storedName } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { newStagingName, STAGING_NAME_LENGTH, STAGING_PREFIX } from '../own-schemas.js';
import { INDEX_COPY_PREFIX, ownedBy } from './carry-over.js';
import type { Staged } from './staging.js';

const MAKES_INDEX = words('primary unique exclude');

/** A list of columns for a table that is staged beside the old one, which has its name and the names of its keys. */
export function definitionBeside(definition: Text, { relation, place }: Staged): Text {
  const tokens = new Tokens(definition, STANDARD_QUOTING);
  const edits = tokens.dottedNames().flatMap(({ parts, from, to, start, end }): Edit[] => {
    const [name = '', schema = relation.schema] = parts.map(storedName).reverse();
    const before = tokens.keyword(from - 1);
    if (before === 'constraint' && MAKES_INDEX.has(tokens.key(to)))
      return [{ start, end, text: quoteName(newStagingName(name)) }];
    const isItself = before === 'references' && name === relation.name && schema === relation.schema;
    return isItself ? [{ start, end, text: qualified(place) }] : [];
  });
  return tokens.source.edit(edits);
}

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
