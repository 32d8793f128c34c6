import path from 'node:path';
import { fail } from '../../diagnostics/index.js';
import { isMapping } from '../../project/index.js';
import { Options } from '../options.js';
import type { TargetRequest } from '../request.js';

const SMALLEST_BLOCK = 16_384;
const LARGEST_BLOCK = 262_144;
/** Every table takes at least a block, and this is the smallest in which DuckDB bit-packs 64-bit values. */
const USUAL_BLOCK = 65_536;
/** DuckDB's default, the format of 1.0, has every column's statistics converted at each open and checkpoint. */
const USUAL_STORAGE_VERSION = 'v1.3.0';
const RESERVED_CATALOGS = ['main', 'temp', 'system'];

export interface Attachment {
  readonly path: string;
  readonly alias: string;
  readonly type: string | undefined;
  readonly readOnly: boolean;
}

export interface DuckDBSettings {
  /** Absolute; undefined for a database in memory. */
  readonly file: string | undefined;
  /** The path as the user wrote it. */
  readonly written: string;
  readonly database: string;
  readonly schema: string;
  readonly root: string;
  readonly blockSize: number;
  readonly storageVersion: string;
  readonly settings: readonly (readonly [string, string])[];
  readonly extensions: readonly string[];
  readonly attach: readonly Attachment[];
}

export function readSettings(request: TargetRequest, address: string): DuckDBSettings {
  const [location = '', query = ''] = address.split(/\?(.*)/s);
  if (location !== '' && location !== ':memory:' && !location.startsWith('/')) {
    fail('a DuckDB URL has no host', {
      hint: 'write duckdb:///file.duckdb for a path in the project, or duckdb:////folder/file.duckdb for an absolute one',
    });
  }
  const written = location.replace(/^\//, '') || ':memory:';
  if (/^(md|motherduck):/.test(written)) fail('MotherDuck is not supported', { hint: 'name a local DuckDB file' });
  const file = written === ':memory:' ? undefined : resolvePath(request, written);
  const options = new Options(
    'a DuckDB target',
    ['settings', 'attach', 'extensions', 'block_size', 'storage_version'],
    request.options,
  );
  const blockSize = options.count('block_size') ?? USUAL_BLOCK;
  if (blockSize < SMALLEST_BLOCK || blockSize > LARGEST_BLOCK || !Number.isInteger(Math.log2(blockSize))) {
    options.refuse('block_size', `a power of two from ${SMALLEST_BLOCK} to ${LARGEST_BLOCK}`);
  }
  const storageVersion = options.text('storage_version') ?? USUAL_STORAGE_VERSION;
  if (!/^(v\d+\.\d+\.\d+|latest)$/.test(storageVersion))
    options.refuse('storage_version', 'a release such as v1.2.0, or latest');
  const inUrl = new Options('a DuckDB URL', ['settings'], { settings: Object.fromEntries(new URLSearchParams(query)) });
  const settings = [...inUrl.settings('settings'), ...options.settings('settings')];
  for (const [name, value] of settings) request.secrets.addIfSecret(name, value);
  return {
    file,
    written,
    database: file === undefined ? 'memory' : catalogName(file),
    schema: request.schema ?? 'main',
    root: request.root,
    blockSize,
    storageVersion,
    settings,
    extensions: options.texts('extensions'),
    attach: options.list('attach').map((item) => readAttachment(request, item)),
  };
}

function readAttachment(request: TargetRequest, item: unknown): Attachment {
  const values = isMapping(item) ? item : { path: item };
  const options = new Options('an attached database', ['path', 'alias', 'type', 'read_only'], values);
  const written = options.text('path') ?? options.refuse('path', 'given');
  const type = options.text('type');
  request.secrets.add(/\bpassword=(\S+)/.exec(written)?.[1]);
  const isFile = !/^(\w{2,})?:/.test(written) && (type === undefined || /^(duckdb|sqlite)$/i.test(type));
  return {
    path: isFile ? resolvePath(request, written) : written,
    alias: options.text('alias') ?? (isFile ? catalogName(written) : options.refuse('alias', 'given')),
    type,
    readOnly: options.flag('read_only') ?? false,
  };
}

function resolvePath({ root, env }: TargetRequest, written: string): string {
  return written.startsWith('~/') && env.HOME ? path.join(env.HOME, written.slice(2)) : path.resolve(root, written);
}

/** The name that DuckDB gives the database in a file. */
function catalogName(file: string): string {
  const name = path.basename(file).split('.').find(Boolean) ?? '';
  return RESERVED_CATALOGS.includes(name.toLowerCase()) ? `${name}_db` : name;
}
