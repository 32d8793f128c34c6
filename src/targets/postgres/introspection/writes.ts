import { type Identifier, identifierSql } from '../../../sql/index.js';
import type { WriteTracer } from '../../write-tracer.js';

/** A page holds at most one row for every 28 bytes, so a table up to this size is one whose stamp covers its rows. */
const SMALL_BYTES = 10_000 * 28;

/** What the rules of the relation `r.oid` use, a view's definition included. */
const ruleInputs = (catalog: string) => `SELECT d.refobjid FROM pg_rewrite w
  JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = w.oid AND d.refclassid = '${catalog}'::regclass
  WHERE w.ev_class = r.oid`;

/** One row for each table reached, or one of NULLs; none in a transaction that cannot write. */
const REACH = `WITH RECURSIVE written (oid) AS (
    SELECT to_regclass(name)::oid FROM unnest($1::text[]) name
    UNION SELECT next.oid FROM written r, LATERAL (
      ${ruleInputs('pg_class')} AND (SELECT relkind <> 'm' FROM pg_class WHERE oid = r.oid)
      UNION ALL SELECT conrelid FROM pg_constraint
        WHERE confrelid = r.oid AND ($4 OR confupdtype NOT IN ('a', 'r') OR confdeltype NOT IN ('a', 'r'))
      UNION ALL SELECT inhrelid FROM pg_inherits WHERE inhparent = r.oid
      UNION ALL SELECT inhparent FROM pg_inherits WHERE inhrelid = r.oid) next (oid)
  ), used (oid) AS (
    SELECT to_regclass(name)::oid FROM unnest($1::text[] || $2::text[]) name
    UNION SELECT next.oid FROM used r, LATERAL (${ruleInputs('pg_class')}) next (oid)
  ), called (oid) AS (
    SELECT oid FROM pg_proc WHERE oid >= 16384 AND lower(proname) = ANY ($3::text[])
    UNION ALL SELECT next.oid FROM used r, LATERAL (${ruleInputs('pg_proc')}) next (oid)
    UNION ALL SELECT d.refobjid FROM written r JOIN pg_attrdef a ON a.adrelid = r.oid
      JOIN pg_depend d ON d.classid = 'pg_attrdef'::regclass AND d.objid = a.oid AND d.refclassid = 'pg_proc'::regclass
  )
  SELECT n.nspname, c.relname,
    EXISTS (SELECT FROM called JOIN pg_proc p USING (oid) WHERE p.oid >= 16384 AND p.provolatile <> 'i')
    OR EXISTS (SELECT FROM written r JOIN pg_trigger t ON t.tgrelid = r.oid WHERE NOT t.tgisinternal)
    OR EXISTS (SELECT FROM written r JOIN pg_foreign_table f ON f.ftrelid = r.oid)
  FROM (SELECT WHERE current_setting('transaction_read_only') = 'off') writable
  LEFT JOIN (written JOIN pg_class c USING (oid) JOIN pg_namespace n ON n.oid = c.relnamespace) ON c.relkind <> 'v'`;

const WATCHED = `SELECT at FROM unnest($1::name[], $2::name[]) WITH ORDINALITY AS wanted (schema, name, at)
  JOIN pg_namespace n ON n.nspname = wanted.schema
  JOIN pg_class c ON c.relname = wanted.name AND c.relnamespace = n.oid
  WHERE CASE WHEN c.relkind = 'r' AND NOT c.relhassubclass AND NOT c.relrowsecurity
    THEN pg_relation_size(c.oid) <= ${SMALL_BYTES} END`;

/** Every write holds one of these locks until its transaction ends, whatever code made it. */
const WRITTEN = `SELECT DISTINCT n.nspname, c.relname FROM pg_locks l
  JOIN pg_class c ON c.oid = coalesce(pg_partition_root(l.relation), l.relation) AND c.relkind IN ('r', 'p')
  JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE l.pid = pg_backend_pid() AND l.mode IN ('RowExclusiveLock', 'AccessExclusiveLock')`;

const nameSql = (parts: readonly Identifier[]) => parts.slice(-2).map(identifierSql).join('.');

/** Follows views, rules, foreign keys and inheritance. A trigger or a user's function may write anywhere. */
export const postgresWriteTracer: WriteTracer = {
  async reach(database, { writes, reads, functions, cascades, isOpaque }) {
    const { rows } = await database.query(REACH, [writes.map(nameSql), reads.map(nameSql), functions, cascades]);
    return {
      tables: rows.flatMap(([schema, name]) => (name === null ? [] : { schema: String(schema), name: String(name) })),
      anyOther: rows.some(([, , runsCode]) => isOpaque || runsCode === true),
    };
  },

  async written(session) {
    return (await session.query(WRITTEN)).rows.map(([schema, name]) => ({
      schema: String(schema),
      name: String(name),
    }));
  },

  async unwatched(database, tables) {
    const { rows } = await database.query(WATCHED, [
      tables.map(({ schema }) => schema),
      tables.map(({ name }) => name),
    ]);
    const watched = new Set(rows.map(([at]) => Number(at) - 1));
    return tables.filter((_, at) => !watched.has(at));
  },
};
