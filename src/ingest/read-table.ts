import type { Diagnostic } from '../diagnostics/index.js';
import type { TableData } from '../targets/index.js';
import { type FilePlace, InputFile } from './input-file.js';
import type { SeedOptions } from './seeds/options.js';

export type FileFormat = 'csv' | 'tsv' | 'json' | 'jsonl' | 'parquet' | 'xlsx';

export interface ReadResult {
  readonly data: TableData;
  readonly warnings: Diagnostic[];
}

const READERS: Readonly<Record<FileFormat, (file: InputFile, options: SeedOptions) => Promise<TableData>>> = {
  csv: async (file, options) => (await import('./formats/csv/index.js')).readCsv(file, options, ','),
  tsv: async (file, options) => (await import('./formats/csv/index.js')).readCsv(file, options, '\t'),
  json: async (file, options) => (await import('./formats/json/index.js')).readJson(file, options, false),
  jsonl: async (file, options) => (await import('./formats/json/index.js')).readJson(file, options, true),
  parquet: async (file, options) => (await import('./formats/parquet.js')).readParquet(file, options),
  xlsx: async (file, options) => (await import('./formats/xlsx/index.js')).readXlsx(file, options),
};

/**
 * Reads a whole file to find its columns and its faults, which are thrown as `SlsbError`. The rows are read again on
 * demand, so the file must stay in place until they have been loaded.
 */
export async function readTable(place: FilePlace, format: FileFormat, options: SeedOptions = {}): Promise<ReadResult> {
  const file = new InputFile(place);
  const data = await READERS[format](file, options);
  return { data, warnings: file.warnings };
}
