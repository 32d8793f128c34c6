import type { Relation } from '../../sql/index.js';
import type { Contents, TablePart, TableSize } from '../../targets/contents.js';
import { mayHit, type SideWrites } from './lookout.js';
import type { Reader, Site } from './site.js';

/** A stored table. Only a node's has a version here. */
export interface TableAt {
  readonly relation: Relation;
  readonly version?: string;
  /** Where the state has it. */
  readonly rows?: number;
}

interface Known extends TableAt {
  size?: Promise<TableSize | undefined>;
  readonly digests: Map<string, Promise<string | undefined>>;
}

/** A query can have only so many columns. */
const PARTS_A_SCAN = 200;

export function partKey({ columns, ordered }: TablePart): string {
  return JSON.stringify([columns, ordered === true]);
}

/** Digests of what parts of tables hold. Each is computed once for a version, and many in one scan. */
export class Digests {
  private readonly tables = new Map<string, Known>();

  constructor(private readonly site: Site) {}

  size(contents: Contents, table: TableAt): Promise<TableSize | undefined> {
    const known = this.known(table);
    known.size ??=
      table.rows === undefined ? contents.size(table.relation) : Promise.resolve({ rows: table.rows, columns: 0 });
    return known.size;
  }

  /** Starts to compute those that are missing. `get` then has them. */
  async compute(contents: Contents, table: TableAt, parts: readonly TablePart[]): Promise<void> {
    const { digests } = this.known(table);
    const rows = (await this.size(contents, table))?.rows ?? 0;
    const missing = [...new Map(parts.map((part) => [partKey(part), part]))].filter(([key]) => !digests.has(key));
    while (missing.length > 0) {
      const some = missing.splice(0, PARTS_A_SCAN);
      const wanted = some.map(([, part]) => part);
      const size = { rows, columns: widthOfAll(wanted) };
      const scan = this.site.costs.timed(
        contents,
        'digest',
        table.relation,
        size,
        contents.digests(table.relation, wanted),
      );
      for (const [at, [key]] of some.entries())
        digests.set(
          key,
          scan.then((all) => all[at]).catch(() => undefined),
        );
      await scan;
    }
  }

  async get(table: TableAt, part: TablePart): Promise<string | undefined> {
    return this.known(table).digests.get(partKey(part));
  }

  /**
   * For each reader, the part that is worth computing for it: its own, or a wider one that serves others too. A reader
   * for which none is, is left out.
   */
  async choose(contents: Contents, table: TableAt, wanted: Map<Reader, TablePart>): Promise<Map<Reader, TablePart>> {
    const groups = new Map<string, { part: TablePart; readers: Reader[] }>();
    for (const [reader, part] of wanted) {
      const group = groups.get(partKey(part)) ?? { part, readers: [] };
      groups.set(partKey(part), group);
      group.readers.push(reader);
    }
    if (await this.repays(contents, table, widthOfAll([...groups.values()].map(({ part }) => part)), [])) return wanted;
    const saves = async (part: TablePart, readers: readonly Reader[]) =>
      this.site.costs.saves(await this.expectedMs(contents, table, widthOf(part)), readers);
    const chosen: TablePart[] = [];
    for (const [key, { part, readers }] of groups) {
      if (this.known(table).digests.has(key) || (await saves(part, readers))) chosen.push(part);
    }
    const servedBy = (part: TablePart) =>
      chosen.find((one) => partKey(one) === partKey(part)) ?? chosen.find((one) => covers(one, part));
    const left = [...wanted].filter(([, part]) => !servedBy(part));
    const union = {
      columns: [...new Set(left.flatMap(([, { columns }]) => columns))].sort(),
      ordered: left.some(([, { ordered }]) => ordered) || undefined,
    };
    const readers = left.map(([reader]) => reader);
    if (left.length > 1 && (await saves(union, readers))) chosen.push(union);
    return new Map([...wanted].flatMap(([reader, part]) => [servedBy(part) ?? []].flat().map((one) => [reader, one])));
  }

  /** Whether reading so many columns of the table is worth it for these readers. */
  async repays(contents: Contents, table: TableAt, columns: number, readers: readonly Reader[]): Promise<boolean> {
    const size = await this.size(contents, table);
    return size !== undefined && this.site.costs.repays(await this.expectedMs(contents, table, columns), size, readers);
  }

  async expectedMs(contents: Contents, table: TableAt, columns: number): Promise<number> {
    const { rows = Infinity } = (await this.size(contents, table)) ?? {};
    return this.site.costs.expectedMs(contents, 'digest', table.relation, { rows, columns });
  }

  forget(writes: SideWrites): void {
    for (const [key, { relation }] of this.tables) if (mayHit(writes, relation)) this.tables.delete(key);
  }

  private known(table: TableAt): Known {
    const key = `${this.site.inventory.state.keyOf(table.relation)} ${table.version}`;
    const known = this.tables.get(key) ?? { ...table, digests: new Map() };
    this.tables.set(key, known);
    return known;
  }
}

/** Each part also takes a sum of its own. */
function widthOf({ columns }: TablePart): number {
  return columns.length === 0 ? 0 : columns.length + 1;
}

export function widthOfAll(parts: readonly TablePart[]): number {
  return parts.reduce((sum, part) => sum + widthOf(part), 0);
}

export function covers(wide: TablePart, narrow: TablePart): boolean {
  return (wide.ordered === true || !narrow.ordered) && narrow.columns.every((name) => wide.columns.includes(name));
}
