import fs from 'node:fs/promises';
import path from 'node:path';
import { fail, mapped } from '../../diagnostics/index.js';
import type { Target } from '../../targets/index.js';
import { writeParquet } from '../../targets/transfer/write-parquet.js';
import { type Consumer, firstRows } from '../answers.js';
import { type TextFormat, type TextOptions, writeText } from './text.js';

export type FileFormat = TextFormat | 'parquet';

export interface FileOptions extends TextOptions {
  /** By default, what the file's extension says. */
  readonly format?: FileFormat;
  /** The most rows to write. */
  readonly limit?: number;
}

const FORMATS = new Map<string, FileFormat>([
  ['.csv', 'csv'],
  ['.json', 'json'],
  ['.jsonl', 'jsonl'],
  ['.ndjson', 'jsonl'],
  ['.md', 'markdown'],
  ['.markdown', 'markdown'],
  ['.parquet', 'parquet'],
]);

export function formatOfFile(file: string): FileFormat {
  const hint = `end its name in one of ${[...FORMATS.keys()].join(', ')}, or name a format`;
  return FORMATS.get(path.extname(file).toLowerCase()) ?? fail(`cannot tell the format of ${file}`, { hint });
}

/** Writes a result to `file`, which has a folder to itself, and gives the row count. */
export function fileWriter(target: Target, file: string, format: FileFormat, options: FileOptions): Consumer<number> {
  const { limit } = options;
  return async (open, query) => {
    if (format === 'parquet' && query && target.exploration?.writeParquet) {
      const { sql } = query.statement;
      const limited = limit === undefined ? sql : mapped`SELECT * FROM (${sql}) q LIMIT ${String(limit)}`;
      return target.exploration.writeParquet(query.database, limited, file);
    }
    if (format === 'parquet') return writeParquet(firstRows(await open(), limit), file);
    const handle = await fs.open(file, 'w');
    try {
      const write = (piece: string) => handle.appendFile(piece).then(() => true);
      return await writeText(firstRows(await open(), limit), format, options, write);
    } finally {
      await handle.close();
    }
  };
}
