import { fail, mapped, type Text } from '../../diagnostics/index.js';
import { type Queryable, quoteName } from '../../sql/index.js';
import type { Column, Dialect, Row } from '../../targets/index.js';
import { isNumeric } from '../../targets/transfer/cells.js';
import { columnNamed } from '../table-name.js';

export interface Extent {
  /** Of the values that can be drawn. */
  readonly count: number;
  readonly min: number;
  readonly max: number;
  readonly note: string[];
}

/** Beyond this, the difference of two values could overflow. NaN and the infinities are beyond it too. */
const LARGEST = 1e300;

export function isTime({ category }: Column): boolean {
  return category === 'date' || category === 'timestamp' || category === 'timestamptz';
}

/** The rows to plot. Every query on them is standard SQL. */
export class PlotSource {
  private readonly doubleType: string;

  constructor(
    private readonly database: Queryable,
    private readonly query: Text,
    private readonly name: string,
    private readonly dialect: Dialect,
  ) {
    this.doubleType = dialect.typeName({ kind: 'double' });
  }

  /** A number as SQL that gives exactly this double. */
  double(value: number): string {
    return `CAST('${value}' AS ${this.doubleType})`;
  }

  async columns(wanted: readonly string[]): Promise<Column[]> {
    const { columns } = await this.database.query(mapped`SELECT * FROM (${this.query}) t LIMIT 0`);
    return wanted.map((one) => columnNamed(columns, one, this.name));
  }

  /** Runs `SELECT list FROM … rest` over rows whose columns are the given expressions. */
  async select(list: string, inputs: Readonly<Record<string, string>>, rest = ''): Promise<readonly Row[]> {
    const named = Object.entries(inputs).map(([name, sql]) => `${sql} AS ${name}`);
    const rows = mapped`SELECT ${named.join(', ')} FROM (${this.query}) t`;
    return (await this.database.query(mapped`SELECT ${list} FROM (${rows}) p ${rest}`)).rows;
  }

  /** A column as a finite double, or NULL. */
  number(column: Column, { time = false } = {}): string {
    const name = quoteName(column.name);
    if (!isNumeric(column) && !(time && isTime(column))) {
      const hint = 'a bar plot counts the values of any column';
      fail(`the column "${column.name}" is ${column.type}, and this plot needs numbers`, { hint });
    }
    const seconds = this.dialect.epochSeconds?.(name) ?? `EXTRACT(epoch FROM ${name})`;
    const value = `CAST(${isTime(column) ? `${seconds} * 1000` : name} AS ${this.doubleType})`;
    if (column.category === 'integer') return value;
    return `CASE WHEN ${value} BETWEEN ${this.double(-LARGEST)} AND ${this.double(LARGEST)} THEN ${value} END`;
  }

  async extent(column: Column, x: string): Promise<Extent> {
    const [row = []] = await this.select('count(*), count(x), min(x), max(x)', { x });
    const [all = 0, count = 0, min = 0, max = 0] = row.map(Number);
    if (count === 0) this.nothingIn(column);
    const note = all > count ? [`${column.name}: ${all - count} of ${all} values are NULL or not finite`] : [];
    return { count, min, max, note };
  }

  nothingIn(column: Column): never {
    return fail(`there is nothing to plot: ${this.name} has no values in "${column.name}"`, {}, 'failed');
  }
}
