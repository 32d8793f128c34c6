import path from 'node:path';
import { fail } from '../../diagnostics/index.js';
import { isMapping } from '../../project/index.js';
import { Options } from '../options.js';
import type { TargetRequest } from '../request.js';
import { optionList, secretStatement } from './setup-statements.js';

const SMALLEST_BLOCK = 16_384;
const LARGEST_BLOCK = 262_144;
/** Every table takes at least a block, and this is the smallest in which DuckDB bit-packs 64-bit values. */
const USUAL_BLOCK = 65_536;
/** DuckDB's default, the format of 1.0, has every column's statistics converted at each open and checkpoint. */
const USUAL_STORAGE_VERSION = 'v1.3.0';
const DUCKLAKE = /^ducklake:/i;
/** A path with a scheme, or `:memory:`. One letter is a drive. */
const NO_FILE = /^(\w{2,})?:/;
/** The settings that count only when DuckDB starts or loads extensions. It cannot start with one of an extension's. */
const AT_START =
  /^(allow_\w+|auto(install|load)_\w+|\w*extension_(director(y|ies)|repository)|access_mode|custom_user_agent|duckdb_api|default_block_size|storage_compatibility_version|use_direct_io|max_vacuum_tasks|vacuum_rebuild_indexes)$/i;
const RESERVED_CATALOGS = ['main', 'temp', 'system'];

export interface Attachment {
  readonly path: string;
  readonly alias: string;
  readonly type: string | undefined;
  readonly readOnly: boolean;
  /** The other options of its ATTACH, as SQL. */
  readonly options: readonly string[];
}

export interface Extension {
  readonly name: string;
  /** Where to install it from if it is missing: a name such as `community`, a URL or an absolute folder. */
  readonly repository: string | undefined;
}

export interface DuckDBSettings {
  /** Absolute; undefined for a database in memory. */
  readonly file: string | undefined;
  /** The path as the user wrote it. */
  readonly written: string;
  readonly database: string;
  readonly schema: string;
  readonly schemaInPath: 'first' | 'last';
  readonly root: string;
  readonly blockSize: number;
  readonly storageVersion: string;
  readonly settings: readonly (readonly [string, string])[];
  /** Settings that the database starts with. */
  readonly config: readonly (readonly [string, string])[];
  readonly extensions: readonly Extension[];
  /** Each gives the statement that makes a secret, which is stored on disk only where that `mayPersist`. */
  readonly secrets: readonly ((mayPersist: boolean) => string)[];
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
  if (DUCKLAKE.test(written)) {
    fail("a DuckLake cannot be the target's own database", {
      hint: 'name a DuckDB file, and list the lake under attach',
    });
  }
  const file = written === ':memory:' ? undefined : resolvePath(request, written);
  const options = new Options(
    'a DuckDB target',
    ['settings', 'config', 'attach', 'extensions', 'secrets', 'block_size', 'storage_version'],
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
  const isForStart = ([name]: readonly [string, string]) => AT_START.test(name);
  const config = options.settings('config').filter(isForStart);
  const later = options.settings('config').filter((setting) => !isForStart(setting));
  const settings = [...later, ...inUrl.settings('settings'), ...options.settings('settings')];
  for (const [name, value] of [...config, ...settings]) request.secrets.addIfSecret(name, value);
  return {
    file,
    written,
    database: file === undefined ? 'memory' : catalogName(file),
    schema: request.schema ?? 'main',
    schemaInPath: request.schemaInPath ?? 'first',
    root: request.root,
    blockSize,
    storageVersion,
    settings,
    config,
    extensions: options.list('extensions').map((item) => readExtension(request, item)),
    secrets: options
      .list('secrets')
      .map((item, at) =>
        secretStatement(isMapping(item) ? item : options.refuse('secrets', 'a list of mappings'), at, request.secrets),
      ),
    attach: options.list('attach').map((item) => readAttachment(request, item)),
  };
}

function readExtension(request: TargetRequest, item: unknown): Extension {
  const options = new Options('an extension', ['name', 'repo'], isMapping(item) ? item : { name: item });
  const repo = options.text('repo')?.replace(/^'(.*)'$/, '$1');
  return {
    name: options.text('name') ?? options.refuse('name', 'given'),
    repository: repo && !/^\w+$/.test(repo) ? located(request, repo) : repo,
  };
}

function readAttachment(request: TargetRequest, item: unknown): Attachment {
  const [owner, own] = ['an attached database', ['path', 'alias', 'type', 'read_only', 'secret'] as const];
  const values = isMapping(item) ? item : { path: item };
  const listed = new Options(owner, [...own, 'options', 'is_ducklake'], values).mapping('options');
  const lowered = Object.fromEntries(Object.entries(listed).map(([name, value]) => [name.toLowerCase(), value]));
  const { type: listedType, read_only, secret: listedSecret, ...more } = lowered;
  const twice = own.find((key) => values[key] && lowered[key] !== undefined);
  if (twice) fail(`"${twice}" is given both for ${owner} and under its options`);
  const options = new Options(owner, own, {
    path: values.path,
    alias: values.alias,
    type: values.type ?? listedType,
    read_only: read_only ?? values.read_only,
    secret: values.secret ?? listedSecret,
  });
  const written = options.text('path') ?? options.refuse('path', 'given');
  const type = options.text('type');
  request.secrets.add(/\bpassword=(\S+)/.exec(written)?.[1]);
  // A lake's catalog is a file, unless it names a server or a secret.
  const [, prefix = '', place = written] = /^((?:ducklake:)?(?:duckdb:|sqlite:)?)(.*)$/is.exec(written) ?? [];
  const namesSecret = DUCKLAKE.test(prefix) && /^\w*$/.test(place);
  const isFile = !NO_FILE.test(place) && !namesSecret && /^(duckdb|sqlite|ducklake)$/i.test(type ?? 'duckdb');
  const isNamed = isFile || /^\w+:\/\/[^?]*\.(duck)?db$/.test(place);
  return {
    path: isFile ? prefix + resolvePath(request, place) : written,
    alias: options.text('alias') ?? (isNamed ? catalogName(place) : options.refuse('alias', 'given')),
    type,
    readOnly: options.flag('read_only') ?? false,
    options: optionList({ ...more, secret: options.text('secret') }, request.secrets, (name, text) =>
      name === 'data_path' ? located(request, text) : text,
    ),
  };
}

/** A URL as it is, and a folder from the project's. */
function located(request: TargetRequest, written: string): string {
  return NO_FILE.test(written) ? written : resolvePath(request, written);
}

function resolvePath({ root, env }: TargetRequest, written: string): string {
  return written.startsWith('~/') && env.HOME ? path.join(env.HOME, written.slice(2)) : path.resolve(root, written);
}

/** The name that DuckDB gives the database in a file. */
function catalogName(file: string): string {
  const name = path.basename(file).split('.').find(Boolean) ?? '';
  return RESERVED_CATALOGS.includes(name.toLowerCase()) ? `${name}_db` : name;
}
