import {
  followsRowOrder,
  quoteString,
  type Relation,
  type Row,
  readQuery,
  STANDARD_QUOTING,
} from '../../../sql/index.js';
import type { Binding } from '../../contents.js';
import { digest } from '../../generated-name.js';
import type { PostgresDriver } from '../driver/driver.js';

/** Objects with a lower oid came with the database. */
const FIRST_USER_OID = 16384;

/**
 * For each root, one row for each relation under it. `pg_depend` tells the columns that a view names, but leaves out
 * the system's catalogs, whole rows and system columns. Those show in the view's parse tree.
 */
const readsOf = (roots: readonly string[]) => `
  WITH RECURSIVE used (root, oid) AS (
    SELECT at, to_regclass(name)::oid FROM unnest(ARRAY[${roots.map(quoteString)}]) WITH ORDINALITY r (name, at)
    UNION SELECT root, id[1]::oid FROM used JOIN pg_class c USING (oid) JOIN pg_rewrite w ON w.ev_class = c.oid,
      regexp_matches(w.ev_action::text, ' :relid ([1-9][0-9]*)', 'g') id WHERE c.relkind = 'v' AND w.ev_type = '1')
  SELECT root::int, c.oid, n.nspname, c.relname, pg_get_viewdef(w.ev_class),
    c.oid >= ${FIRST_USER_OID} AND (c.relkind = 'v' OR c.relpersistence <> 't' AND NOT c.relrowsecurity AND CASE c.relkind
      WHEN 'r' THEN NOT EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid)
      WHEN 'p' THEN NOT EXISTS (SELECT FROM pg_partition_tree(c.oid) t JOIN pg_foreign_table ON ftrelid = t.relid)
      ELSE c.relkind = 'm' END) AND strpos(coalesce(w.ev_action::text, ''), ' :varattno -') = 0,
    strpos(w.ev_action::text, ' :varattno 0 ') > 0,
    (SELECT json_agg(json_build_array(refclassid::regclass::text, refobjid::int8, refobjsubid)) FROM pg_depend
      WHERE classid = 'pg_rewrite'::regclass AND objid = w.oid),
    (SELECT json_agg(json_build_array(attnum, attname, atttypid::int8, format_type(atttypid, atttypmod), attcollation)
      ORDER BY attnum) FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped AND w.oid IS NULL),
    c.relkind
  FROM used JOIN pg_class c USING (oid) JOIN pg_namespace n ON n.oid = c.relnamespace
  LEFT JOIN pg_rewrite w ON w.ev_class = c.oid AND w.ev_type = '1' AND c.relkind = 'v'`;

/** What can be renamed or added inside these types, and inside those that they are made of, without a write to any row. */
const insidesOf = (types: readonly number[]) => `
  WITH RECURSIVE used (root, oid) AS (
    SELECT t, t FROM unnest('{${types}}'::oid[]) t
    UNION SELECT root, part FROM used JOIN pg_type t USING (oid), LATERAL (VALUES (t.typelem), (t.typbasetype)
      UNION ALL SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0
      UNION ALL SELECT unnest(ARRAY[rngsubtype, rngtypid]) FROM pg_range WHERE t.oid IN (rngtypid, rngmultitypid)) p (part)
    WHERE part >= ${FIRST_USER_OID})
  SELECT root, json_agg(json_build_array(t.typname,
    (SELECT json_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = t.oid),
    (SELECT json_agg(attname ORDER BY attnum) FROM pg_attribute WHERE attrelid = t.typrelid AND attnum > 0))
    ORDER BY t.typname)::text
  FROM used JOIN pg_type t USING (oid) GROUP BY root`;

type Attribute = [number: number, name: string, type: number, typeName: string, collation: string];
type Dependency = [catalog: string, oid: number, column: number];

interface Used {
  readonly oid: number;
  readonly relation: Relation;
  readonly kind: string;
  /** Only a view has one. */
  readonly definition: string | undefined;
  /** A table whose rows are all in sight, and only there; or a view that reads no system column. */
  readonly isPlain: boolean;
  readonly readsWholeRows: boolean;
  readonly dependencies: readonly Dependency[];
  readonly attributes: readonly Attribute[];
}

/** How a draft's own names for relations are taken back to the published ones. */
export interface Unstaging {
  relation(found: Relation): Relation;
  definition(printed: string): string;
}

/** What each of the names reads. Where `isQuery` holds, the name is that of a temporary view that stands for a query. */
export async function readBindings(
  driver: PostgresDriver,
  roots: readonly { readonly name: string; readonly isQuery: boolean }[],
  unstaged: Unstaging,
): Promise<(Binding | undefined)[]> {
  const byRoot = roots.map((): Used[] => []);
  for (const row of await driver.read(readsOf(roots.map(({ name }) => name))))
    byRoot[Number(row[0]) - 1]?.push(usedIn(row, unstaged));
  const types = byRoot.flat().flatMap(({ attributes }) => attributes.map(([, , type]) => type));
  const ownTypes = [...new Set(types.filter((type) => type >= FIRST_USER_OID))];
  const rows = ownTypes.length > 0 ? await driver.read(insidesOf(ownTypes)) : [];
  const insides = new Map(rows.map(([type, text]) => [Number(type), text]));
  return byRoot.map((used, at) => bindingOf(used, roots[at]?.isQuery === true, insides));
}

function bindingOf(used: readonly Used[], isQuery: boolean, insides: Map<number, unknown>): Binding | undefined {
  if (used.length === 0 || !used.every(({ isPlain }) => isPlain)) return undefined;
  const definitions = used.flatMap(({ definition }) => definition ?? []);
  const views = used.flatMap(({ relation: { schema, name }, definition }) =>
    definition === undefined ? [] : JSON.stringify([schema.startsWith('pg_temp') || [schema, name], definition]),
  );
  const ordered = definitions.some((definition) => followsRowOrder(definition, STANDARD_QUOTING)) || undefined;
  const dependencies = used.flatMap((one) => one.dependencies);
  const named = new Set(dependencies.flatMap(([catalog, oid, at]) => (catalog === 'pg_class' ? `${oid} ${at}` : [])));
  const readsAll = definitions.length === 0 || used.some(({ readsWholeRows }) => readsWholeRows);
  const tables = used
    .filter(({ definition }) => definition === undefined)
    .map(({ oid, relation, kind, attributes }) => ({
      relation,
      kind,
      read: attributes.filter(([at]) => readsAll || named.has(`${oid} ${at}`)),
    }))
    .sort((a, b) => (JSON.stringify(a.relation) < JSON.stringify(b.relation) ? -1 : 1));
  // Such a value is shown by the name of an object, which can change.
  const isNaming = ([, , type, typeName]: Attribute) => type < FIRST_USER_OID && typeName.startsWith('reg');
  if (tables.some(({ read }) => read.some(isNaming))) return undefined;
  const shapes = tables.map(({ relation, kind, read }) => [
    relation,
    kind,
    read.map(([, name, type, ...rest]) => [name, insides.get(type), ...rest]),
  ]);
  const reads = isQuery ? [] : definitions.map((definition) => readQuery(definition, STANDARD_QUOTING));
  const usesMore = !isQuery && dependencies.some(([catalog]) => catalog !== 'pg_class');
  return {
    meaning: digest([views.sort(), shapes], 32),
    tables: tables.map(({ relation, read }) => ({ relation, columns: read.map(([, name]) => name).sort(), ordered })),
    functions: reads.flatMap(({ functions }) => functions),
    volatile: usesMore ? 'a function or type of your own' : reads.find(({ volatile }) => volatile)?.volatile,
  };
}

function usedIn(row: Row, unstaged: Unstaging): Used {
  const [, oid, schema, name, definition, isPlain, readsWholeRows, dependencies, attributes, kind] = row;
  return {
    oid: Number(oid),
    kind: String(kind),
    relation: unstaged.relation({ schema: String(schema), name: String(name) }),
    definition: typeof definition === 'string' ? unstaged.definition(definition) : undefined,
    isPlain: isPlain === true,
    readsWholeRows: readsWholeRows === true,
    dependencies: JSON.parse(String(dependencies)) ?? [],
    attributes: JSON.parse(String(attributes)) ?? [],
  };
}
