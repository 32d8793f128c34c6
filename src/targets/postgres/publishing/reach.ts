import { type Text, textOf } from '../../../diagnostics/index.js';
import { quoteString, type Row, words } from '../../../sql/index.js';
import type { PostgresDriver } from '../driver/driver.js';
import { cutToBytes, isSetAside, LONGEST_NAME } from '../own-schemas.js';
import { type Mention, mentionsOf, type Use } from './mentions.js';
import type { Staging } from './staging.js';

/** Built-in functions that are not IMMUTABLE, and yet look at no relation. */
const READS_NO_RELATION = words(`
  age array_sample array_shuffle array_to_json array_to_string bernoulli clock_timestamp concat concat_ws convert
  convert_from convert_to current_database current_setting date date_add date_part date_subtract date_trunc enum_first
  enum_last enum_range extract format gen_random_uuid generate_series length make_timestamptz money now numeric overlaps
  pg_column_size pg_sleep phraseto_tsquery plainto_tsquery quote_literal quote_nullable random random_normal row_to_json
  statement_timestamp system text time timeofday timestamp timestamptz timetz timezone to_char to_date to_json to_jsonb
  to_number to_timestamp to_tsquery to_tsvector transaction_timestamp ts_headline uuidv4 uuidv7 version
  websearch_to_tsquery`);

/** The function `p` was added to this database, and is not one of an extension that promises to read nothing. */
const MAY_READ_ANYTHING = `p.oid >= 16384 AND NOT (p.provolatile = 'i'
  AND EXISTS (SELECT FROM pg_depend e WHERE e.classid = p.tableoid AND e.objid = p.oid AND e.deptype = 'e'))`;

const MAY_BE_MEANT = `p.pronamespace IN (SELECT oid FROM pg_namespace WHERE nspname = wanted.schema
  OR wanted.schema = 'pg_temp' AND oid = pg_my_temp_schema() OR wanted.schema IS NULL AND nspname = ANY (current_schemas(true)))`;

/** Whether one of these objects calls such a function. */
const anyCalls = (
  catalog: string,
  objects: string,
) => `EXISTS (SELECT FROM pg_depend d JOIN pg_proc p ON p.oid = d.refobjid
  WHERE d.classid = '${catalog}'::regclass AND d.objid IN (${objects}) AND d.refclassid = 'pg_proc'::regclass AND ${MAY_READ_ANYTHING})`;

/**
 * Queries on `wanted (schema, name, known)`. A row holds the schema and name found, whether code that cannot be seen may run,
 * and the SQL of what is used in turn.
 */
const relationQuery = (hiddenCode: string, definition: string) => `
  SELECT n.nspname, c.relname, ${hiddenCode}, concat_ws(';', ${definition}, CASE WHEN c.relhassubclass OR c.relispartition THEN (
      SELECT 'ANALYZE ' || string_agg(r.oid::regclass::text, ', ') FROM pg_inherits i, LATERAL (VALUES (i.inhrelid), (i.inhparent)) r (oid)
      WHERE c.oid IN (i.inhrelid, i.inhparent) AND r.oid <> c.oid) END)
  FROM wanted JOIN pg_class c ON c.relname = wanted.name JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE n.nspname = wanted.schema OR (wanted.schema IS NULL OR wanted.schema = 'pg_temp') AND pg_table_is_visible(c.oid)`;
const HIDDEN_IN_READ = `c.oid < 16384 OR n.nspname = 'information_schema' OR row_security_active(c.oid)`;
const DEFINITION = `CASE WHEN c.relkind IN ('v', 'm') THEN pg_get_viewdef(c.oid) END`;
const codeQuery = (source: string) => `SELECT NULL::name, NULL::name, true, NULL FROM wanted ${source}`;

const QUERIES: Readonly<Record<Use, string>> = {
  names: relationQuery('false', 'NULL'),
  drops: relationQuery('false', 'NULL'),
  reads: relationQuery(HIDDEN_IN_READ, DEFINITION),
  writes: relationQuery(
    `${HIDDEN_IN_READ} OR c.relhasrules OR EXISTS (SELECT FROM pg_trigger t LEFT JOIN pg_constraint k ON k.oid = t.tgconstraint
      WHERE (t.tgrelid = c.oid OR c.relkind = 'p' AND t.tgrelid IN (SELECT relid FROM pg_partition_tree(c.oid)))
        AND NOT coalesce(k.conrelid = k.confrelid, false))
    OR ${anyCalls('pg_attrdef', 'SELECT oid FROM pg_attrdef WHERE adrelid = c.oid')}
    OR ${anyCalls('pg_constraint', 'SELECT oid FROM pg_constraint WHERE conrelid = c.oid')}`,
    'NULL',
  ),
  calls: codeQuery(`JOIN pg_proc p ON p.proname = wanted.name WHERE ${MAY_BE_MEANT} AND (${MAY_READ_ANYTHING}
    OR p.oid < 16384 AND (p.provolatile <> 'i' OR starts_with(p.proname, 'pg_')) AND NOT wanted.known)`),
  field: codeQuery(`JOIN pg_proc p ON p.proname = wanted.name JOIN pg_type t ON t.oid = p.proargtypes[0]
    WHERE t.typtype IN ('c', 'p') AND ${MAY_BE_MEANT} AND ${MAY_READ_ANYTHING}`),
  casts: codeQuery(`JOIN pg_type t ON t.typname = wanted.name AND t.oid >= 16384
    WHERE ${anyCalls('pg_constraint', 'SELECT oid FROM pg_constraint WHERE contypid = t.oid')}
      OR ${anyCalls('pg_cast', 'SELECT oid FROM pg_cast WHERE casttarget = t.oid')}`),
  operators:
    codeQuery(`JOIN pg_operator o ON o.oid >= 16384 AND strpos(wanted.name, o.oprname) > 0 AND pg_operator_is_visible(o.oid)
    JOIN pg_proc p ON p.oid = o.oprcode WHERE p.provolatile <> 'i' AND ${MAY_READ_ANYTHING}`),
};

/** Tells whether a statement does the same while relations are staged as it would once they have their own names. */
export class Reach {
  /** Mentions that are proved harmless, for as long as nothing is staged or defined. */
  private readonly harmless = new Set<string>();
  private stagedThen = 0;

  constructor(
    private readonly driver: PostgresDriver,
    private readonly staging: Staging,
  ) {}

  async isProved(statement: Text): Promise<boolean> {
    const mentions = mentionsOf(textOf(this.staging.redirect(statement)));
    if (this.stagedThen !== this.staging.version) this.harmless.clear();
    this.stagedThen = this.staging.version;
    const proved = mentions !== undefined && (await this.areHarmless(mentions));
    const onlyReads =
      mentions?.some(({ use }) => use === 'reads') && mentions.every(({ use }) => use !== 'names' && use !== 'writes');
    if (!proved || !onlyReads) this.harmless.clear();
    return proved;
  }

  /** Follows views and partitions to any depth, with one look-up for each level. */
  private async areHarmless(mentions: readonly Mention[]): Promise<boolean> {
    const { staging } = this;
    for (let level = this.unseen(mentions); level.length > 0; ) {
      if (staging.beside && level.some((mention) => this.namesStaged(mention))) return false;
      const next: Mention[] = [];
      for (const [use, schema, name, hiddenCode, definition] of await this.lookUp(await this.doubtful(level))) {
        const relation = { schema: String(schema), name: String(name) };
        const isOld = staging.get(relation) !== undefined;
        if (hiddenCode || isOld || (use === 'drops' && isSetAside(relation))) return false;
        const used = mentionsOf(String(definition));
        if (!used) return false;
        next.push(...used);
      }
      level = this.unseen(next);
    }
    return true;
  }

  private namesStaged({ use, schema, name }: Mention): boolean {
    if (!['reads', 'writes', 'names', 'drops'].includes(use)) return false;
    return this.staging.all.some(
      ({ relation }) => relation.name === name && (schema ?? relation.schema) === relation.schema,
    );
  }

  private unseen(mentions: readonly Mention[]): Mention[] {
    return mentions.filter(({ use, schema, name }) => {
      const key = JSON.stringify([use, schema, name]);
      return !this.harmless.has(key) && this.harmless.add(key);
    });
  }

  /** Leaves out what no object of that name makes doubtful, in any schema. This is much cheaper to plan than `lookUp`. */
  private async doubtful(mentions: readonly Mention[]): Promise<Mention[]> {
    const among = (column: string, ...uses: Use[]) => {
      const names = mentions.filter(({ use }) => uses.includes(use)).map(({ name }) => quoteString(name));
      return names.length > 0 ? `${column} = ANY (ARRAY[${names.join(', ')}]::name[])` : 'false';
    };
    const rows = await this.driver.read(`
      SELECT relname FROM pg_class WHERE ${among('relname', 'reads', 'names')}
        AND (oid < 16384 OR relkind <> 'r' OR relrowsecurity OR relhassubclass OR relispartition)
      UNION ALL SELECT proname FROM pg_proc WHERE ${among('proname', 'calls', 'field')}
        AND (oid >= 16384 OR provolatile <> 'i' OR starts_with(proname, 'pg_'))
      UNION ALL SELECT typname FROM pg_type WHERE ${among('typname', 'casts')} AND oid >= 16384
      UNION ALL SELECT oprname FROM pg_operator WHERE oid >= 16384`);
    const names = [...new Set(rows.map(String))];
    return mentions.filter((mention) => {
      const { use, name } = mention;
      if (use === 'operators') return names.some((operator) => name.includes(operator));
      return (
        use === 'writes' ||
        use === 'drops' ||
        names.includes(cutToBytes(name, LONGEST_NAME)) ||
        this.namesStaged(mention)
      );
    });
  }

  /** Printing a view locks what it reads, which a swap elsewhere may be waiting for, so the locks are let go. */
  private async lookUp(mentions: readonly Mention[]): Promise<Row[]> {
    if (mentions.length === 0) return [];
    const selects = Object.entries(QUERIES).flatMap(([use, query]) => {
      const rows = mentions.filter((mention) => mention.use === use).map(wantedRow);
      if (rows.length === 0) return [];
      return `SELECT '${use}', * FROM (WITH wanted (schema, name, known) AS (VALUES ${rows.join(', ')}) ${query}) found`;
    });
    return this.driver.read(
      `SAVEPOINT slsb_reach; ${selects.join(' UNION ALL ')}; ROLLBACK TO slsb_reach; RELEASE slsb_reach`,
    );
  }
}

/** `known` says that the built-in functions of this name are harmless. */
function wantedRow({ schema, name }: Mention): string {
  const known = READS_NO_RELATION.has(name) || name.startsWith('json');
  return `(${schema === undefined ? 'NULL' : quoteString(schema)}::name, ${quoteString(name)}::name, ${known})`;
}
