import { mapped, type Text } from '../../../diagnostics/index.js';
import { embeddable, quoteString, type Relation, STANDARD_QUOTING, Tokens } from '../../../sql/index.js';
import type { Binding, Contents, OutsideStamp, Probe, TablePart, TableSize } from '../../contents.js';
import { SMALL_TABLE } from '../../contents.js';
import { DatabaseError } from '../../database-error.js';
import { digest } from '../../generated-name.js';
import { batch } from '../../standard-sql.js';
import { qualified } from '../dialect.js';
import type { PostgresDriver } from '../driver/driver.js';
import { redirectDefinition } from '../publishing/redirect.js';
import type { Staging } from '../publishing/staging.js';
import { readBindings, type Unstaging } from './binder.js';
import { rowHash } from './row-hash.js';
import { columnsOf, rowVersions } from './stamps.js';

/** Each takes slots in the server's lock table. */
const VIEWS_AT_ONCE = 50;
const MS_A_MILLION = { rowVersions: 150, values: 50 };
const ROW_NUMBER = { name: '_slsb_row', type: 'bigint' };
/** A check gives up on a table that stays locked, since its holder may be a draft that waits for the check. */
const LOCK_TIMEOUT = "SET LOCAL lock_timeout = '5s'";

export class PostgresContents implements Contents {
  /** `lastStaging` is that of the session's latest draft. */
  constructor(
    private readonly driver: PostgresDriver,
    private readonly lastStaging: () => Staging | undefined,
  ) {}

  expectedMs(check: 'stamp' | 'digest', { rows, columns }: TableSize): number {
    return (rows * (check === 'stamp' ? MS_A_MILLION.rowVersions : columns * MS_A_MILLION.values)) / 1e6;
  }

  async bind(probes: readonly Probe[]): Promise<(Binding | undefined)[]> {
    const bindings: (Binding | undefined)[] = [];
    for (let start = 0; start < probes.length; start += VIEWS_AT_ONCE) {
      const some = probes.slice(start, start + VIEWS_AT_ONCE);
      const together = await this.bindTogether(some);
      if (together || some.length === 1) bindings.push(...(together ?? [undefined]));
      else for (const probe of some) bindings.push((await this.bindTogether([probe]))?.[0]);
    }
    return bindings;
  }

  size(table: Relation): Promise<TableSize | undefined> {
    const name = this.nameOf(table);
    return this.aside(async () => {
      const [[count, columns] = []] = await this.driver.read(`SELECT count(*),
        (SELECT relnatts FROM pg_class WHERE oid = ${quoteString(name)}::regclass)
        FROM (SELECT FROM ${name} LIMIT ${SMALL_TABLE + 1}) r`);
      if (Number(count) <= SMALL_TABLE) return { rows: Number(count), columns: Number(columns) };
      const [[plan] = []] = await this.driver.read(`EXPLAIN (FORMAT JSON) SELECT FROM ${name}`);
      const expected = Number(JSON.parse(String(plan))[0].Plan['Plan Rows']);
      return { rows: Math.max(Number(count), expected), columns: Number(columns) };
    });
  }

  stamp(table: Relation): Promise<OutsideStamp | undefined> {
    const name = this.nameOf(table);
    const oid = `${quoteString(name)}::regclass::oid`;
    return this.aside(async () => {
      const [[deletions, ...facts] = []] = await this.driver.read(`SELECT
        (SELECT sum(pg_stat_get_tuples_deleted(id))::text
          FROM (SELECT ${oid} UNION SELECT relid FROM pg_partition_tree(${oid})) t (id)),
        ${oid}, ${columnsOf(oid)}, (${rowVersions(name)}),
        (SELECT string_agg(pg_get_expr(adbin, adrelid), ',' ORDER BY adnum) FROM pg_attrdef WHERE adrelid = ${oid})`);
      return { stamp: digest(facts, 32), deletions: String(deletions) };
    });
  }

  firstRow(table: Relation, columns: readonly string[]): Promise<string | undefined> {
    return this.aside(() => this.findRow(this.nameOf(table), columns, ''));
  }

  async holdsRow(table: Relation, columns: readonly string[], hash: string): Promise<boolean> {
    const name = this.nameOf(table);
    const found = await this.aside(async () => {
      await this.driver.send(`LOCK ${name} IN ACCESS SHARE MODE NOWAIT`);
      return this.findRow(name, columns, `WHERE h = ${BigInt(hash)}`);
    });
    return found !== undefined;
  }

  async digests(table: Relation, parts: readonly TablePart[]): Promise<(string | undefined)[]> {
    const name = this.nameOf(table);
    const found = await this.aside(async () => {
      const typed = await this.columnsOf(name);
      const hashed = parts.map(({ columns, ordered }) => typed(columns)?.concat(ordered ? ROW_NUMBER : []));
      const sums = hashed.map((columns) => (columns?.length ? `sum(${rowHash(columns)})::text` : "''"));
      const numbered = `(SELECT *, row_number() OVER () AS ${ROW_NUMBER.name} FROM ${name}) r`;
      const from = parts.some(({ ordered }) => ordered) ? numbered : name;
      const [[count, json] = []] = await this.driver.read(`SELECT count(*), to_json(ARRAY[${sums}]) FROM ${from}`);
      const results: unknown[] = JSON.parse(String(json));
      return hashed.map((columns, at) => columns && digest([columns, count, results[at]], 32));
    });
    return found ?? parts.map(() => undefined);
  }

  private async findRow(name: string, names: readonly string[], filter: string): Promise<string | undefined> {
    const columns = (await this.columnsOf(name))(names);
    const rows = columns && `SELECT ${rowHash(columns)} AS h FROM ${name}`;
    return rows && (await this.driver.read(`SELECT h::text FROM (${rows}) r ${filter} LIMIT 1`))[0]?.[0]?.toString();
  }

  /** Gives a function that finds the types of some of the table's columns, if all are there. */
  private async columnsOf(name: string) {
    const all = new Map(
      (await this.driver.describe(`SELECT * FROM ${name}`)).map(({ name, type }) => [name, { name, type }]),
    );
    return (names: readonly string[]) =>
      names.every((one) => all.has(one)) ? names.flatMap((one) => all.get(one) ?? []) : undefined;
  }

  private bindTogether(probes: readonly Probe[]): Promise<(Binding | undefined)[] | undefined> {
    const { staging } = this;
    const views: Text[] = [];
    const roots = probes.map((probe, at) => {
      if ('name' in probe) {
        const staged = staging?.find(new Tokens(probe.name, STANDARD_QUOTING).dottedName(0).parts);
        return { name: staged ? qualified(staged.place) : probe.name, isQuery: false };
      }
      const name = `pg_temp._slsb_bound_${at}`;
      const query = mapped`SELECT FROM (${embeddable(probe.query, STANDARD_QUOTING)}) AS bound`;
      views.push(mapped`CREATE VIEW ${name} AS ${staging?.redirect(query) ?? query}`);
      return { name, isQuery: true };
    });
    return this.aside(async () => {
      if (views.length > 0) await this.driver.send(batch(views));
      return readBindings(this.driver, roots, unstaging(staging));
    });
  }

  private get staging(): Staging | undefined {
    return this.driver.inTransaction ? this.lastStaging() : undefined;
  }

  private nameOf(table: Relation): string {
    return qualified(this.staging?.placeFor(table) ?? table);
  }

  /** Does work that is undone afterwards, with the locks that it took. Gives nothing if the server refuses it. */
  private async aside<T>(work: () => Promise<T>): Promise<T | undefined> {
    const { driver } = this;
    const isNested = driver.inTransaction;
    if (isNested) await driver.send(`SAVEPOINT slsb_aside; ${LOCK_TIMEOUT}`);
    else await driver.begin();
    try {
      if (!isNested) await driver.send(LOCK_TIMEOUT);
      return await work();
    } catch (thrown) {
      if (thrown instanceof DatabaseError) return undefined;
      throw thrown;
    } finally {
      await (isNested ? driver.send('ROLLBACK TO slsb_aside; RELEASE slsb_aside') : driver.rollBack());
    }
  }
}

function unstaging(staging: Staging | undefined): Unstaging {
  const published = new Map(staging?.all.map(({ place, relation }) => [qualified(place), relation]));
  const placeFor = (found: Relation) => published.get(qualified(found));
  return {
    relation: (found) => placeFor(found) ?? found,
    definition: (printed) => (published.size > 0 ? redirectDefinition(printed, placeFor) : printed),
  };
}
