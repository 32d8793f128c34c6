import path from 'node:path';
import { Secrets } from '../../diagnostics/index.js';
import { quoteName, readType } from '../../sql/index.js';
import { type Cell, type Column, createTarget, type RowStream, type TableData } from '../index.js';
import { TYPE_BY_CATEGORY } from './category-types.js';
import { cellText, distinctNames } from './cells.js';

const WIDEST_DECIMAL = 38;

/** The digits that a column of exact numbers needs on either side of the point. */
class Digits {
  private whole = 1;
  private scale = 0;

  see(text: string): void {
    const [whole = '', fraction = ''] = text.replace(/^-/, '').split('.');
    this.whole = Math.max(this.whole, /^\d+$/.test(whole) ? whole.length : Number.POSITIVE_INFINITY);
    this.scale = Math.max(this.scale, fraction.length);
  }

  /** What no decimal can hold stays text. */
  get type(): string {
    const width = this.whole + this.scale;
    return width > WIDEST_DECIMAL ? 'varchar' : `decimal(${width > 18 ? WIDEST_DECIMAL : 18}, ${this.scale})`;
  }
}

/**
 * Writes any target's rows as Parquet, and gives their count. They pass through a DuckDB file in the folder of
 * `file`, which the caller removes.
 */
export async function writeParquet({ columns, batches }: RowStream, file: string): Promise<number> {
  const url = 'duckdb:///rows.duckdb?memory_limit=512MB&threads=1';
  const options = { block_size: 262_144 };
  const target = createTarget({ url, options, root: path.dirname(file), env: {}, secrets: new Secrets() });
  const digits = columns.map(({ category }) => (category === 'decimal' ? new Digits() : undefined));
  // An array type does not tell how deep its values nest, and a list in Parquet has one depth.
  const nested = new Set<number>();
  const textOf = (cell: Cell, at: number) => {
    if (Array.isArray(cell) && cell.some(Array.isArray)) nested.add(at);
    const text = cell === null ? null : cellText(cell);
    if (text !== null) digits[at]?.see(text);
    return text;
  };
  const data: TableData = {
    columns: columns.map((_, at) => ({ name: `c${at}`, type: { kind: 'text' } })),
    async *batches() {
      for await (const rows of batches) yield rows.map((row) => row.map(textOf));
    },
  };
  const warehouse = await target.open({ access: 'write' });
  try {
    const session = await warehouse.connect();
    const draft = await session.draft();
    const count = await draft.load({ schema: target.info.schema, name: 'result' }, data);
    await draft.publish([]);
    const names = distinctNames(columns, (name) => name.toLowerCase());
    const list = columns.map((column, at) => {
      const type = digits[at]?.type ?? (nested.has(at) ? 'varchar' : typeOf(column));
      const value = type === 'varchar[]' ? `CAST(c${at} AS json)` : `c${at}`;
      return `CAST(${value} AS ${type}) AS ${quoteName(names[at] || `column${at}`)}`;
    });
    await target.exploration?.writeParquet?.(session, `SELECT ${list.join(', ')} FROM result`, file);
    return count;
  } finally {
    await warehouse.close();
  }
}

function typeOf({ type, category }: Column): string {
  const isArray = type.endsWith('[]');
  const item = readType(isArray ? type.slice(0, -2) : type);
  if (item?.sizes.length === 0) {
    if (isArray && (item.name === 'text' || item.name === 'varchar')) return 'varchar[]';
    // An array travels as JSON, which quotes all but numbers and booleans.
    const keepsType = isArray ? ['boolean', 'integer', 'float'].includes(item.category) : item.name !== 'interval';
    if (item.portable && keepsType) return type;
  }
  return TYPE_BY_CATEGORY[category] ?? 'varchar';
}
