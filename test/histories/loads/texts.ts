/** The files and SQL that a history stands for. */
import { MODELS, type Model, type Project, type Shape, type Source, type Write } from './generator.js';
import { type Family, READERS, type Reading, STAGES } from './readers.js';

export const TEST = 'odd_rows';
export const CLOCK = 'loaded_at';

export const readingOf = ({ reading }: Model): Reading => STAGES[reading] ?? READERS[reading];

export const hasClock = (model: Model) =>
  model.kind === 'table' && model.columns?.hasClock === true && readingOf(model).sql.includes('$list');

/** The table that holds an outside table's rows. */
export const storeOf = (name: string, { form }: Source) => (form === 'view' ? `${name}_rows` : name);

export function filesOf({ models, test }: Project, isPostgres: boolean): Record<string, string> {
  const text = (model: Model) => {
    const words = queryOf(model, isPostgres, (input) => input).split(' ');
    const laidOut = model.layout % 2 === 0 ? words.join(' ') : words.join('\n  ').replace('from', '/* here */ from');
    return `{{ config(materialized='${model.kind}') }}\n${'-- A note.\n'.repeat(model.layout)}${laidOut}`;
  };
  return {
    ...Object.fromEntries(MODELS.map((name) => [`models/${name}.sql`, text(models[name])])),
    [`tests/${TEST}.sql`]: `{{ config(severity='warn') }} ${test.sql.replace('$p', test.p)}`,
  };
}

/** `from` gives the SQL that stands for an input. */
export function queryOf(model: Model, isPostgres: boolean, from: (input: string) => string): string {
  const { sql, postgres = sql } = readingOf(model);
  const list = model.columns && listOf(model.columns, `a + ${model.columns.addToA}`);
  return (isPostgres ? postgres : sql)
    .replace('$list', `${list}${hasClock(model) ? `, now() as ${CLOCK}` : ''}`)
    .replace(/\$([pq])\b/g, (_, input: 'p' | 'q') => from(model[input]));
}

export function loadSql(name: string, source: Source, isPostgres: boolean): string {
  const rows = `select id, case when id < 100 then id % 3 else id end as k, id % 4 as a, id % 2 as b,
    ${literal(source.family, 0)} as v
    from (select cast(case when g < 5 then g else g + 100 end as int) as id
      from generate_series(1, ${source.isLarge ? 10_050 : 4}) s (g)) s`;
  return `create table spare as ${rows}; ${fromSpare(name, source, isPostgres)}`;
}

/** On PostgreSQL the views over the table go with it, as they do when a loader drops it. */
export function reloadSql(name: string, was: Source, source: Source, isPostgres: boolean): string {
  const store = storeOf(name, was);
  return `create table spare as select * from ${store};
    ${was.form === 'view' ? `drop view ${name} cascade;` : ''} drop table ${store} cascade;
    ${fromSpare(name, source, isPostgres)}`;
}

export function writeSql(write: Write, table: string, family: Family): string {
  if ('insert' in write)
    return `insert into ${table} (id, k, a, b) values ${Array(write.copies).fill(`(${write.insert})`)}`;
  if ('set' in write) return `update ${table} set ${write.set} = ${write.value} where id = ${write.id}`;
  if ('confuse' in write) return `update ${table} set v = ${literal(family, write.confuse)} where id = ${write.id}`;
  if ('delete' in write) return `delete from ${table} where id = ${write.delete}`;
  if ('rename' in write) {
    const [one, other] = write.rename;
    const rename = (from: string, to: string) => `alter table ${table} rename column ${from} to ${to};`;
    return `${rename(one, 'aside')} ${rename(other, one)} ${rename('aside', other)}`;
  }
  const { swap, ids } = write;
  return `update ${table} t set ${swap} = (select max(${swap}) from ${table} o where o.id = ${ids[0] + ids[1]} - t.id)
    where id in (${ids})`;
}

function fromSpare(name: string, source: Source, isPostgres: boolean): string {
  const store = storeOf(name, source);
  const rows = `select ${listOf(source, 'a')} from spare order by id desc`;
  const table =
    source.form === 'partitioned' && isPostgres
      ? `create table shape as ${rows} limit 0; create table ${store} (like shape) partition by range (id);
        create table ${store}_low partition of ${store} for values from (0) to (3);
        create table ${store}_high partition of ${store} default; insert into ${store} ${rows}; drop table shape`
      : `create table ${store} as ${rows}`;
  const view = `create view ${name} as select * from ${store} where id <> ${source.hides}`;
  return `${table}; drop table spare; ${source.form === 'view' ? view : ''}`;
}

function listOf({ order, typeOfA, z }: Shape, a: string): string {
  const columns = order.map((name) => (name === 'a' ? `cast(${a} as ${typeOfA}) as a` : name));
  return [...columns, ...(z === undefined ? [] : [`${z} as z`])].join(', ');
}

function literal([type, ...values]: Family, at: number): string {
  const value = values[at % values.length];
  return `cast(${value === null ? value : `'${value}'`} as ${type})`;
}
