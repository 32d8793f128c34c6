/** The ways in which a model reads its inputs `p` and `q`. Each has the columns id, k, a, b and v, and may have z. */

export interface Reading {
  sql: string;
  /** Where PostgreSQL needs other words. */
  postgres?: string;
  /** The columns of `p` and of `q` that its rows may depend on, if they are there. `*` is all, and their order. */
  reads: [p: string, q?: string];
}

/** These give the same five columns, so other models can read them. `$list` is the model's own list of columns. */
export const STAGES: Record<string, Reading> = {
  list: { sql: 'select $list from $p p', reads: ['id k a b v'] },
  filtered: { sql: 'select $list from $p p where b < 100', reads: ['id k a b v'] },
  /** The same rows in other words. */
  refiltered: { sql: 'select $list from $p p where not (b >= 100)', reads: ['id k a b v'] },
  matched: { sql: 'select $list from $p p where k in (select q.k from $q q)', reads: ['id k a b v', 'k'] },
  everything: { sql: 'select * from $p p', reads: ['*'] },
};

export const READERS: Record<string, Reading> = {
  count: { sql: 'select count(*) as n from $p p', reads: [''] },
  product: { sql: 'select sum(a * k) as n from $p p', reads: ['a k'] },
  text: { sql: 'select id, cast(v as varchar) as v from $p p where id < 100', reads: ['id v'] },
  filter: { sql: 'select count(a) as n from $p p where b = 1', reads: ['a b'] },
  // An optimizer can tell from a table's statistics that these hold for every row, or for none.
  always: { sql: 'select count(*) as n from $p p where b < 100 and a is not null', reads: ['a b'] },
  never: { sql: 'select sum(k) as n from $p p where b > 100', reads: ['k b'] },
  empty: { sql: 'select a from $p p limit 0', reads: ['a'] },
  order: { sql: 'select id from $p p order by a desc nulls last, id limit 1', reads: ['id a'] },
  window: { sql: 'select id, count(*) over (partition by b) as n from $p p where id < 100', reads: ['id b'] },
  type: {
    sql: 'select min(typeof(a)) as t from $p p',
    postgres: 'select min(pg_typeof(a)::text) as t from $p p',
    reads: ['a'],
  },
  star: {
    sql: 'select p.* from $p p where id < 100 and exists (select * from $q q where q.k = p.k)',
    reads: ['*', '*'],
  },
  pattern: {
    sql: "select columns('^[az]$') from $p p where id < 100",
    postgres: "select to_jsonb(p) - 'b' as j from $p p where id < 100",
    reads: ['*'],
  },
  except: {
    sql: 'select * exclude (b) from $p p where id < 100',
    postgres: 'select (p).* from $p p where id < 100',
    reads: ['*'],
  },
  row: { sql: 'select cast(p as varchar) as whole from $p p where id < 100', reads: ['*'] },
  rowAndColumn: { sql: 'select a, length(cast(p as varchar)) as n from $p p where id < 100', reads: ['*'] },
  position: { sql: 'select cast(c3 as varchar) as c from $p p (c1, c2, c3)', reads: ['*'] },
  natural: { sql: 'select count(*) as n from $p p natural join (select k, 1 as z from $q q) q', reads: ['*', 'k'] },
  using: { sql: 'select sum(p.a) as n from $p p join $q q using (k)', reads: ['a k', 'k'] },
  unusedJoin: {
    sql: 'select sum(p.a) as n from $p p left join $q q on q.b = p.id and q.id < 100',
    reads: ['a id', 'b id'],
  },
  hidden: {
    sql: 'select count(*) as n from (select 1 as z) o where exists (select 1 from $p p where z = 1)',
    reads: ['*'],
  },
  alias: {
    sql: 'select min(b) as n from (select b % 2 as z, max(b) as b from $p p group by z, b % 2) g',
    reads: ['b z'],
  },
  twice: { sql: 'select (select max(a) from $p p) as x, (select min(b) from $p p) as y', reads: ['a b'] },
  common: { sql: 'with c as (select * from $p p) select sum(c.a + d.b) as n from c join c d using (id)', reads: ['*'] },
  minus: {
    sql: 'select count(*) as n from (select a, b from $p p except select b, a from $q q) e',
    reads: ['a b', 'a b'],
  },
};

/** For a LIMIT, a window, a correlated subquery or a whole row, slsb may also count the order of rows, or further columns. */
export const READ_WIDELY = ['empty', 'order', 'window', 'star', 'hidden', 'row', 'rowAndColumn', 'pattern'];

/** Queries for the project's one test, which warns. Each is often empty and often not. */
export const TESTS = [
  'select id from $p p where a = 2 and b = 1',
  'select id from $p p where b > 100 or a is null',
  'select id from $p p group by id having count(*) > 1',
];

/** A type, and values of it that a database's own hash or equality takes for each other. */
export type Family = [type: string, ...values: (string | null)[]];

const EVERYWHERE: Family[] = [
  ['interval', '1 day', '24 hours'],
  ['varchar', '', null, 'NULL', ' '],
];
export const FAMILIES: Record<'duckdb' | 'postgres', Family[]> = {
  duckdb: [
    ...EVERYWHERE,
    ['double[]', '[0.0]', '[-0.0]'],
    ['int[]', '[]', null, '[NULL]'],
    ['int[][]', '[[1], [2]]', '[[1, 2]]'],
    ['struct(x int)', '{x: NULL}', null],
  ],
  postgres: [
    ...EVERYWHERE,
    ['float8', '0', '-0'],
    ['numeric', '1.0', '1.00'],
    ['int[]', '{}', null, '[2:2]={1}', '{1}'],
    ['jsonb', '1.0', '1.00', 'null', null],
  ],
};
