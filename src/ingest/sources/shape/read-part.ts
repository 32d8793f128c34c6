import { SlsbError } from '../../../diagnostics/index.js';
import type { TableData } from '../../../targets/index.js';
import { type ReadResult, readTable } from '../../read-table.js';
import type { SeedOptions } from '../../seeds/options.js';
import type { Part } from '../files/part.js';
import type { SourceColumns } from '../source-function.js';
import { typeNamed } from './column-types.js';

export function emptyTable(columns: SourceColumns = {}): TableData {
  return {
    columns: Object.entries(columns).map(([name, sql]) => ({ name, type: typeNamed(sql) })),
    async *batches() {},
  };
}

/** Later types win, in the place that the column first had. */
export function mergeTypes(...all: readonly (SourceColumns | undefined)[]): SourceColumns {
  const merged = new Map<string, readonly [string, string]>();
  for (const [name, sql] of all.flatMap((types) => Object.entries(types ?? {}))) {
    merged.set(name.toLowerCase(), [merged.get(name.toLowerCase())?.[0] ?? name, sql]);
  }
  return Object.fromEntries(merged.values());
}

/** Reads a part with the call's options. One of several parts need not have every column that those name. */
export async function readPart(part: Part, call: SeedOptions, isOneOfSeveral: boolean): Promise<ReadResult> {
  const { format } = part;
  const columnTypes = mergeTypes(part.options.columnTypes, call.columnTypes);
  if (format === 'empty') return { data: emptyTable(columnTypes), warnings: [] };
  // These two were spent when the part was made.
  const options = { ...part.options, ...call, columnTypes, rowsPath: undefined, encoding: part.options.encoding };
  const read = async (changes: SeedOptions = {}) => {
    const place = { path: part.file, displayPath: part.name };
    const { data, warnings } = await readTable(place, format, { ...options, ...changes });
    const columns = data.columns.map(({ name, type }) => ({
      name,
      type: type.kind === 'declared' ? typeNamed(type.sql) : type,
    }));
    return { data: { columns, batches: () => data.batches(), duckdbScan: data.duckdbScan }, warnings };
  };
  try {
    return await read();
  } catch (thrown) {
    if (!isOneOfSeveral || !(thrown instanceof SlsbError)) throw thrown;
    const { data } = await read({ columnTypes: undefined, dateFormat: undefined });
    const present = new Set(data.columns.map(({ name }) => name.toLowerCase()));
    const narrowed = (entries: SourceColumns) =>
      Object.fromEntries(Object.entries(entries).filter(([name]) => present.has(name.toLowerCase())));
    const { dateFormat } = options;
    return read({
      columnTypes: narrowed(columnTypes),
      dateFormat: typeof dateFormat === 'object' ? narrowed(dateFormat) : dateFormat,
    });
  }
}
