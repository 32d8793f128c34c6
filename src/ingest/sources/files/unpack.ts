import fs from 'node:fs';
import path from 'node:path';
import { pipeline } from 'node:stream';
import zlib from 'node:zlib';
import type { Entry } from 'yauzl';
import { didYouMean, fail, messageOf, SlsbError } from '../../../diagnostics/index.js';
import { InputFile } from '../../input-file.js';
import type { FileFormat } from '../../read-table.js';
import { formatOf } from '../../seeds/index.js';
import type { SourceFile } from '../source-function.js';
import { save, type Workplace } from './save.js';

export interface PlainFile {
  readonly file: string;
  readonly name: string;
  readonly format: FileFormat | 'empty';
}

const HEAD_BYTES = 4096;
/** A gzip file in a zip archive is as deep as real data goes. */
const MAX_LAYERS = 2;

const CONTENT_TYPES: readonly (readonly [RegExp, FileFormat])[] = [
  [/ndjson|jsonl|json-lines/, 'jsonl'],
  [/[/+]json\b/, 'json'],
  [/\/csv\b/, 'csv'],
  [/tab-separated/, 'tsv'],
];

/** Takes a file out of gzip and zip, and finds its format: as stated, or by its signature, type, name or first sign. */
export async function unpack(source: SourceFile & { name: string }, place: Workplace, layer = 0): Promise<PlainFile> {
  const { file, name, format, member } = source;
  const head = new InputFile({ path: file, displayPath: name }).head.subarray(0, HEAD_BYTES);
  const signature = head.toString('latin1', 0, 4);
  const isGzip = signature.startsWith('\x1f\x8b');
  if (isGzip || signature === 'PK\x03\x04') {
    if (layer === MAX_LAYERS) fail(`${name} is packed more than ${MAX_LAYERS} times over`);
    const inner = await (isGzip ? gunzip(file, name, place) : unzip(file, name, member, place)).catch((thrown) => {
      if (thrown instanceof SlsbError) throw thrown;
      return fail(`cannot unpack ${name}: ${messageOf(thrown)}`);
    });
    if (!inner) return { file, name, format: 'xlsx' };
    return unpack({ ...inner, format, member: isGzip ? member : undefined }, place, layer + 1);
  }
  const start = head.toString('utf8').trimStart();
  if (/^<(!doctype html|html|\?xml)/i.test(start)) {
    fail(`${name} is a web page or XML, not data`, { hint: 'check the address, and whether it needs a key' });
  }
  const stated = format ?? (signature === 'PAR1' ? 'parquet' : (typeFormat(source.contentType) ?? formatOf(name)));
  if (start === '' && head.length < HEAD_BYTES && stated !== 'parquet' && stated !== 'xlsx') {
    return { file, name, format: 'empty' };
  }
  return { file, name, format: stated ?? (/^[[{]/.test(start) ? 'json' : 'csv') };
}

function typeFormat(contentType = ''): FileFormat | undefined {
  return CONTENT_TYPES.find(([pattern]) => pattern.test(contentType.toLowerCase()))?.[1];
}

async function gunzip(file: string, name: string, place: Workplace) {
  const plain = pipeline(fs.createReadStream(file), zlib.createGunzip(), () => {});
  return { file: await save(plain, `${name}, unpacked,`, place), name: name.replace(/\.gz$/i, '') };
}

/** Gives nothing for a workbook, which is a zip archive too. */
async function unzip(file: string, name: string, member: string | undefined, place: Workplace) {
  const { default: yauzl } = await import('yauzl');
  const zip = await yauzl.openPromise(file, { autoClose: false });
  try {
    const entries: Entry[] = [];
    for await (const entry of zip.eachEntry()) {
      if (/^xl\/workbook\d*\.xml$/i.test(entry.fileName)) return undefined;
      if (!/\/$|^__MACOSX\//.test(entry.fileName)) entries.push(entry);
    }
    const entry = chooseMember(entries, name, member);
    let checksum = 0;
    const unpacked = await save(await zip.openReadStreamPromise(entry), `${name}, unpacked,`, place, (chunk) => {
      checksum = zlib.crc32(chunk, checksum);
    });
    if (checksum !== entry.crc32) fail(`${entry.fileName} in ${name} is damaged: its checksum is wrong`);
    return { file: unpacked, name: entry.fileName };
  } finally {
    zip.close();
  }
}

function chooseMember(entries: readonly Entry[], name: string, member: string | undefined): Entry {
  const tests: ((fileName: string) => boolean)[] =
    member === undefined
      ? [() => true, (fileName) => formatOf(fileName.replace(/\.gz$/i, '')) !== undefined]
      : [
          (fileName) => fileName === member,
          (fileName) => path.posix.basename(fileName) === path.posix.basename(member),
        ];
  for (const test of tests) {
    const [only, other] = entries.filter(({ fileName }) => test(fileName));
    if (only && !other) return only;
  }
  const names = entries.map(({ fileName }) => fileName);
  const listing = `it holds ${names.slice(0, 10).join(', ')}${names.length > 10 ? ', …' : ''}`;
  if (member === undefined) fail(`${name} holds several files`, { hint: `choose one with member='…'; ${listing}` });
  return fail(`${name} does not hold one file named ${member}`, { hint: didYouMean(member, names) ?? listing });
}
