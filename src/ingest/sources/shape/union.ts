import { fail } from '../../../diagnostics/index.js';
import type { ColumnType, DataColumn, TableData } from '../../../targets/index.js';
import { MAX_COLUMNS } from '../../raw-table.js';
import { blankColumns, commonType, sameType, TEXT } from './column-types.js';

/** One file's share of a table. */
export interface Member {
  readonly data: TableData;
  /** The same rows, with these columns left as they were written. */
  withText(names: readonly string[]): Promise<TableData>;
}

/** Beyond this many files, one query over all of them takes longer to plan than it saves. */
const MAX_SCANS = 100;

const keyOf = ({ name }: DataColumn) => name.toLowerCase();

/** All the members' rows, with columns matched by name. A column that a member lacks is NULL in its rows. */
export async function union(members: readonly Member[]): Promise<TableData> {
  if (members.length === 1 && members[0]) return members[0].data;
  const columns = await unitedColumns(members.map(({ data }) => data));
  const tables: TableData[] = [];
  for (const member of members) {
    const demoted = member.data.columns.filter(
      (column) => column.type.kind !== 'text' && columns.get(keyOf(column))?.type.kind === 'text',
    );
    tables.push(demoted.length > 0 ? await member.withText(demoted.map(({ name }) => name)) : member.data);
  }
  const united = [...columns.values()];
  const layout = JSON.stringify(united);
  const canScan =
    tables.length <= MAX_SCANS && tables.every((data) => data.duckdbScan && JSON.stringify(data.columns) === layout);
  return {
    columns: united,
    duckdbScan: canScan
      ? tables.map(({ duckdbScan }) => `SELECT * FROM (${duckdbScan})`).join(' UNION ALL ')
      : undefined,
    async *batches() {
      for (const data of tables) {
        const own = new Map(data.columns.map((column, at) => [keyOf(column), at]));
        const positions = united.map((column) => own.get(keyOf(column)) ?? -1);
        for await (const rows of data.batches()) yield rows.map((row) => positions.map((at) => row[at] ?? null));
      }
    },
  };
}

async function unitedColumns(tables: readonly TableData[]): Promise<Map<string, DataColumn>> {
  const typed = new Set(tables.flatMap(({ columns }) => columns.filter(({ type }) => type.kind !== 'text').map(keyOf)));
  const found = new Map<string, { name: string; type?: ColumnType }>();
  for (const data of tables) {
    const doubtful = data.columns.flatMap((column, at) =>
      sameType(column.type, TEXT) && typed.has(keyOf(column)) ? at : [],
    );
    const blank = await blankColumns(data, doubtful);
    for (const [at, column] of data.columns.entries()) {
      const known = found.get(keyOf(column)) ?? { name: column.name };
      if (!blank.has(at)) known.type = known.type ? (commonType(known.type, column.type) ?? TEXT) : column.type;
      found.set(keyOf(column), known);
    }
    if (found.size > MAX_COLUMNS) fail(`together, the results have more than ${MAX_COLUMNS} columns`);
  }
  return new Map([...found].map(([key, { name, type = TEXT }]) => [key, { name, type }]));
}
