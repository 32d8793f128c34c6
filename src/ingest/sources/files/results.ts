import fs from 'node:fs';
import path from 'node:path';
import { stringify } from 'lossless-json';
import { fail, messageOf } from '../../../diagnostics/index.js';
import { isMapping } from '../../../project/index.js';
import { parseSeedOptions } from '../../seeds/options.js';
import { tooLarge } from '../limits.js';
import type { Scratch } from '../scratch.js';
import type { SourceFile, SourceRows, SourceTools } from '../source-function.js';
import { Values } from '../values.js';
import { JsonDocument } from './json-document.js';
import { FORMATS, type Part, type Reading } from './part.js';
import { PIECE_LENGTH, save } from './save.js';
import { unpack } from './unpack.js';

/** Turns whatever a function returned into files in `scratch`. */
export async function partsOf(result: unknown, reading: Reading, tools: SourceTools, scratch: Scratch) {
  if (isRows(result)) return [await rowsPart({ rows: result }, tools)];
  if (isMapping(result) && isRows(result.rows)) {
    return [await rowsPart({ rows: result.rows, columns: new Values(result).textMap('columns') }, tools)];
  }
  const files: unknown[] = isMapping(result) && Array.isArray(result.files) ? result.files : [result];
  if (!files.every(isFile)) {
    fail('the function returned neither rows nor a file', {
      hint: 'return an array or iterable of objects, { rows, columns }, { file } or { files }',
    });
  }
  const parts: Part[] = [];
  for (const file of files) parts.push(await filePart(file, reading, tools, scratch));
  return parts;
}

function isRows(value: unknown): value is SourceRows['rows'] {
  return typeof value === 'object' && value !== null && (Symbol.iterator in value || Symbol.asyncIterator in value);
}

function isFile(value: unknown): value is SourceFile {
  return isMapping(value) && typeof value.file === 'string';
}

async function rowsPart({ rows, columns = {} }: SourceRows, tools: SourceTools): Promise<Part> {
  const blank = Object.fromEntries(Object.keys(columns).map((name) => [name, null]));
  let count = 0;
  async function* pieces() {
    let piece = '';
    for await (const row of rows) {
      count++;
      if (!isMapping(row)) fail(`row ${count} is not an object`, { hint: 'give each row as { column: value, … }' });
      // The first row settles the order of the columns.
      const given = count > 1 ? row : Object.entries(row).map(([name, value]) => [name, value ?? null]);
      piece += `${stringify(Array.isArray(given) ? { ...blank, ...Object.fromEntries(given) } : given)}\n`;
      if (piece.length < PIECE_LENGTH) continue;
      yield piece;
      piece = '';
    }
    yield piece;
  }
  const file = await save(pieces(), 'the result', tools);
  return { file, name: 'the rows', format: count > 0 ? 'jsonl' : 'empty', options: { columnTypes: columns } };
}

async function filePart(source: SourceFile, reading: Reading, tools: SourceTools, scratch: Scratch): Promise<Part> {
  const own = parseSeedOptions(source.options ?? {});
  const { rowsPath, encoding, ...options } = own;
  const plain = await unpack(
    {
      file: await intoScratch(source.file, tools, scratch),
      name: source.name ?? (scratch.holds(source.file) ? 'the result' : source.file),
      format: reading.format ?? new Values({ format: source.format }).choice('format', FORMATS),
      member: reading.member ?? source.member,
      contentType: source.contentType,
    },
    tools,
  );
  const stated = reading.options.rowsPath ?? rowsPath;
  const statedEncoding = reading.options.encoding ?? encoding;
  if (plain.format !== 'json' && !(plain.format === 'jsonl' && stated !== undefined)) {
    return { ...plain, options: { ...options, encoding: statedEncoding } };
  }
  const document = await JsonDocument.open(plain, statedEncoding);
  const { file, count } = await document.saveRows(stated ?? document.guessRowsPath(tools.warn), tools);
  return { file, name: `the rows of ${plain.name}`, format: count > 0 ? 'jsonl' : 'empty', options };
}

/** The cache links to its files, so one that its owner may write to again is copied first. */
async function intoScratch(written: string, { root, limits }: SourceTools, scratch: Scratch): Promise<string> {
  const file = path.resolve(root, written);
  const unreadable = (thrown: unknown) => fail(`cannot read ${written}: ${messageOf(thrown).split(',')[0]}`);
  const stats = await fs.promises.stat(file).catch(unreadable);
  if (!stats.isFile()) fail(`${written} is not a file`);
  if (stats.size > limits.maxSize) tooLarge(written, limits.maxSize);
  if (scratch.holds(file)) return file;
  const copy = scratch.newFile();
  await fs.promises.copyFile(file, copy, fs.constants.COPYFILE_FICLONE).catch(unreadable);
  return copy;
}
