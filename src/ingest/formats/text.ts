import { isAscii, isUtf8, transcode } from 'node:buffer';
import { setImmediate as letOthersRun } from 'node:timers/promises';
import type { InputFile } from '../input-file.js';

export interface DecodedText {
  readonly isUtf8: boolean;
  /** The text without its byte-order mark. Each call starts again. */
  chunks(): Generator<string>;
}

interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

const ENCODING_HINT = 'save the file as UTF-8, or name its encoding with the encoding setting';

const BYTE_ORDER_MARKS = [
  ['efbbbf', 'utf-8'],
  ['fffe0000', 'utf-32le'],
  ['0000feff', 'utf-32be'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
] as const;

const BINARY_SIGNATURES = [
  ['504b0304', 'a zip archive or an xlsx workbook'],
  ['d0cf11e0', 'an xls workbook'],
  ['1f8b', 'compressed with gzip'],
  ['5041523115', 'a Parquet file'],
] as const;

/** Decodes a file by its byte-order mark, else as `declared`, else by what all of its bytes allow. */
export async function decodeText(file: InputFile, declared?: string): Promise<DecodedText> {
  const start = file.head.toString('hex', 0, 5);
  const binary = BINARY_SIGNATURES.find(([signature]) => start.startsWith(signature));
  if (binary) file.fail(`the file is not text: it is ${binary[1]}`, { hint: 'unpack it, or correct its extension' });
  const stated = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))?.[1] ?? declared ?? wideEncoding(file.head);
  let encoding = stated;
  if (encoding === undefined || /^utf[-_]?8([-_]sig)?$/i.test(encoding)) {
    encoding = (await holdsUtf8(file)) ? 'utf-8' : legacyEncoding(file, stated !== undefined);
  }
  if (encoding === 'utf-8') return { isUtf8: true, chunks: () => withoutMark(decodeUtf8(file)) };
  const newDecoder = await decoderFor(encoding, file);
  return { isUtf8: false, chunks: () => withoutMark(decode(file, newDecoder(), encoding)) };
}

function* withoutMark(chunks: Iterable<string>): Generator<string> {
  let isFirst = true;
  for (const text of chunks) {
    yield isFirst ? text.replace(/^\uFEFF+/, '') : text;
    isFirst = false;
  }
}

/** For bytes known to be valid. `transcode` is several times as fast as `toString` on anything but ASCII. */
function* decodeUtf8(file: InputFile): Generator<string> {
  for (const bytes of file.isSmall ? [file.head] : wholeCharacters(file)) {
    yield isAscii(bytes) ? bytes.toString('latin1') : transcode(bytes, 'utf8', 'utf16le').toString('utf16le');
  }
}

async function decoderFor(encoding: string, file: InputFile): Promise<() => Decoder> {
  const { default: iconv } = await import('iconv-lite');
  if (!iconv.encodingExists(encoding)) {
    file.fail(`unknown encoding "${encoding}"`, { hint: 'use a name such as utf-8, windows-1250 or shift_jis' });
  }
  return () => iconv.getDecoder(encoding);
}

function* decode(file: InputFile, decoder: Decoder, encoding: string): Generator<string> {
  // Outside Unicode, a replacement character can only stand for bytes that the encoding lacks.
  const isLegacy = !/^utf/i.test(encoding);
  let line = 1;
  for (const bytes of file.chunks()) {
    const text = decoder.write(bytes);
    if (isLegacy) {
      const bad = text.indexOf('\uFFFD');
      line += countLineFeeds(text, 0, bad < 0 ? text.length : bad);
      if (bad >= 0) file.fail(`this line is not valid ${encoding}`, { line, hint: ENCODING_HINT });
    }
    yield text;
  }
  if (decoder.end()) file.fail(`the file ends in the middle of a ${encoding} character`, { hint: ENCODING_HINT });
}

export function countLineFeeds(text: string, start: number, end: number): number {
  let count = 0;
  for (let at = text.indexOf('\n', start); at >= 0 && at < end; at = text.indexOf('\n', at + 1)) count++;
  return count;
}

/** UTF-16 without a mark shows in the zero byte beside each ASCII character. */
function wideEncoding(head: Buffer): string | undefined {
  const sample = head.subarray(0, 1024);
  if (!sample.includes(0)) return undefined;
  const zeros = (parity: number) => sample.filter((byte, at) => byte === 0 && at % 2 === parity).length;
  const [even, odd] = [zeros(0), zeros(1)];
  if (Math.max(even, odd) < Math.max(2, sample.length / 8)) return undefined;
  if (odd > 4 * even) return 'utf-16le';
  return even > 4 * odd ? 'utf-16be' : undefined;
}

async function holdsUtf8(file: InputFile): Promise<boolean> {
  if (file.isSmall) return isUtf8(file.head);
  for (const bytes of wholeCharacters(file)) {
    if (!isUtf8(bytes)) return false;
    await letOthersRun();
  }
  return true;
}

/** The file's chunks, cut so that no UTF-8 character spans two. */
function* wholeCharacters(file: InputFile): Generator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for (const chunk of file.chunks()) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    const tail = bytes.subarray(-3);
    const lead = tail.findLastIndex((byte) => byte >= 0xc0);
    const cut = lead < 0 ? bytes.length : bytes.length - tail.length + lead;
    yield bytes.subarray(0, cut);
    rest = bytes.subarray(cut);
  }
  yield rest;
}

/** Falls back on Windows-1252, unless that would garble text that is UTF-8 for the most part. */
function legacyEncoding(file: InputFile, mustBeUtf8: boolean): string {
  let [line, firstBadLine, good, bad] = [1, 0, 0, 0];
  for (const bytes of wholeCharacters(file)) {
    const text = bytes.toString('utf8');
    const firstBad = firstBadLine || isUtf8(bytes) ? -1 : text.indexOf('\uFFFD');
    if (firstBad >= 0) firstBadLine = line + countLineFeeds(text, 0, firstBad);
    line += countLineFeeds(text, 0, text.length);
    bad += text.match(/\uFFFD/g)?.length ?? 0;
    // One such character may be chance: `É”` in Windows-1252 is valid UTF-8. After a lower-case letter it is not.
    good += (text.match(/[\x80-\uFFFC]/g)?.length ?? 0) + (text.match(/[a-z][\xc0-\xff]/g)?.length ?? 0);
    if (bad > good + 100) break;
  }
  if (mustBeUtf8 || good > bad) {
    file.fail('this line is not valid UTF-8, though the rest of the file is', {
      line: firstBadLine,
      hint: 'retype the damaged character, or save the whole file in one encoding',
    });
  }
  file.warn('the file is not UTF-8, so it was read as Windows-1252', { line: firstBadLine, hint: ENCODING_HINT });
  return 'windows-1252';
}
