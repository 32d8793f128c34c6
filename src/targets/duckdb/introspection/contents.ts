import { mapped, textOf } from '../../../diagnostics/index.js';
import { embeddable, quoteString, type Relation, STANDARD_QUOTING } from '../../../sql/index.js';
import type { Binding, Contents, OutsideStamp, Probe, TablePart, TableSize } from '../../contents.js';
import { DatabaseError } from '../../database-error.js';
import { digest } from '../../generated-name.js';
import type { DuckDBDialect } from '../dialect.js';
import { withAbsoluteNames } from '../driver/absolute-names.js';
import type { DuckDBDriver } from '../driver/driver.js';
import type { DuckDBSettings } from '../settings.js';
import { bindingOf } from './plan-reads.js';
import { isComparable, rowHash, type TypedColumn } from './row-hash.js';

const PLANS_A_QUERY = 100;
const MS_A_MILLION_VALUES = 6;
/** Numbers that a double would round, or lose the sign of. */
const INEXACT_NUMBER = /(?<=\w":)(?:-?\d{16,}|-0\.0|-?Infinity|NaN)(?=[,}])/g;

export class DuckDBContents implements Contents {
  constructor(
    private readonly driver: DuckDBDriver,
    private readonly dialect: DuckDBDialect,
    private readonly settings: DuckDBSettings,
  ) {}

  expectedMs(_check: string, { rows, columns }: TableSize): number {
    return (rows * columns * MS_A_MILLION_VALUES) / 1e6;
  }

  async bind(probes: readonly Probe[]): Promise<(Binding | undefined)[]> {
    const bindings: (Binding | undefined)[] = [];
    for (let start = 0; start < probes.length; start += PLANS_A_QUERY) {
      const some = probes.slice(start, start + PLANS_A_QUERY).map((probe) => {
        const from = 'name' in probe ? probe.name : mapped`(${embeddable(probe.query, STANDARD_QUOTING)})`;
        return quoteString(textOf(withAbsoluteNames(mapped`SELECT * FROM ${from}`, this.settings)));
      });
      const query = `SELECT json_serialize_plan(unnest([${some.join(', ')}]), skip_null := true), current_database()`;
      const rows = (await unlessRefused(this.driver.queryAsWritten(query)))?.rows;
      for (const at of some.keys()) {
        const [json, database] = rows?.[at] ?? [];
        const plan = onlyPlan(String(json));
        bindings.push(plan === undefined ? undefined : bindingOf(plan, String(database)));
      }
    }
    return bindings;
  }

  async size(table: Relation): Promise<TableSize | undefined> {
    const name = this.dialect.relationName(table);
    const query = `SELECT (SELECT count(*) FROM ${name}), count(*) FROM (DESCRIBE ${name})`;
    const [rows, columns] = (await unlessRefused(this.driver.queryAsWritten(query)))?.rows[0] ?? [];
    return rows === undefined ? undefined : { rows: Number(rows), columns: Number(columns) };
  }

  async stamp(table: Relation): Promise<OutsideStamp | undefined> {
    const columns = await this.columnsOf(table);
    if (!columns?.every(isComparable)) return undefined;
    // Unlike a row's number, its id lets all threads scan. It also changes when rows are deleted and added again.
    const position = columns.some(({ name }) => name.toLowerCase() === 'rowid') ? ROW_NUMBER : 'rowid';
    const [sum] = await this.sums(table, [rowHash(columns, position)]);
    return sum === undefined ? undefined : { stamp: digest([columns, sum], 32) };
  }

  firstRow(table: Relation, columns: readonly string[]): Promise<string | undefined> {
    return this.findRow(table, columns, '');
  }

  async holdsRow(table: Relation, columns: readonly string[], hash: string): Promise<boolean> {
    return (await this.findRow(table, columns, `WHERE h = ${BigInt(hash)}`)) !== undefined;
  }

  async digests(table: Relation, parts: readonly TablePart[]): Promise<(string | undefined)[]> {
    const all = new Map((await this.columnsOf(table))?.filter(isComparable).map((column) => [column.name, column]));
    const typed = parts.map(({ columns }) => columns.flatMap((name) => all.get(name) ?? []));
    const hashes = typed.map((columns, at) => rowHash(columns, parts[at]?.ordered ? ROW_NUMBER : undefined));
    const sums = await this.sums(table, hashes);
    return typed.map((columns, at) =>
      sums[at] && columns.length === parts[at]?.columns.length ? digest([columns, sums[at]], 32) : undefined,
    );
  }

  private async findRow(table: Relation, names: readonly string[], filter: string): Promise<string | undefined> {
    const all = await this.columnsOf(table);
    const columns = names.flatMap((name) => all?.find((column) => column.name === name) ?? []);
    const rows = `SELECT ${rowHash(columns)} AS h FROM ${this.dialect.relationName(table)}`;
    const found = await unlessRefused(this.driver.queryAsWritten(`SELECT h::VARCHAR FROM (${rows}) ${filter} LIMIT 1`));
    return found?.rows[0]?.[0]?.toString();
  }

  private async columnsOf(table: Relation): Promise<TypedColumn[] | undefined> {
    const query = `SELECT column_name, column_type FROM (DESCRIBE ${this.dialect.relationName(table)})`;
    const result = await unlessRefused(this.driver.queryAsWritten(query));
    return result?.rows.map(([name, type]) => ({ name: String(name), type: String(type) }));
  }

  /** Each with the number of rows. */
  private async sums(table: Relation, hashes: readonly string[]): Promise<string[]> {
    const rows = `SELECT ${hashes.map((hash, at) => `${hash} AS _slsb_${at}`)} FROM ${this.dialect.relationName(table)}`;
    const query = `SELECT count(*), ${hashes.map((_, at) => `sum(_slsb_${at})::VARCHAR`)} FROM (${rows})`;
    const [count, ...sums] = (await unlessRefused(this.driver.queryAsWritten(query)))?.rows[0] ?? [];
    return sums.map((sum) => `${count} ${sum}`);
  }
}

const ROW_NUMBER = 'row_number() OVER ()';

function onlyPlan(json: string): unknown {
  try {
    const { plans = [] }: { plans?: unknown[] } = JSON.parse(json.replace(INEXACT_NUMBER, '"$&"'));
    return plans.length === 1 ? plans[0] : undefined;
  } catch {
    return undefined;
  }
}

function unlessRefused<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((thrown: unknown) => {
    if (thrown instanceof DatabaseError) return undefined;
    throw thrown;
  });
}
