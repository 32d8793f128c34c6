import fs from 'node:fs';
import path from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { fail, messageOf } from '../../../diagnostics/index.js';
import type { OpenOptions } from '../../target.js';
import { type Attempt, waitFor } from '../../waiting.js';
import type { DuckDBSettings } from '../settings.js';

/** A database in memory lasts as long as its target, so that one open sees what an earlier one built. */
export interface MemoryDatabase {
  instance?: Promise<DuckDBInstance>;
  building: boolean;
}

export interface HeldInstance {
  readonly instance: DuckDBInstance;
  /** Opened for reading, but DuckDB itself would allow writes: it has no read-only mode for memory. */
  readonly needsGuard: boolean;
  release(): void;
}

interface OpenFile {
  readonly instance: Promise<DuckDBInstance>;
  /** Readers with equal settings share an instance. Undefined for a writer. */
  readonly sharedBy: string | undefined;
  holders: number;
}

/**
 * The files that this process has open. It mirrors process-wide state of the system: POSIX locks do not exclude their
 * own process, and closing any second handle to a file drops the first one's lock.
 */
const openFiles = new Map<string, OpenFile>();
const CONFIG_REFUSED = 'Failed to set config';
const THIS_PROCESS = `another task of this process (pid ${process.pid})`;

export function holdInstance(
  settings: DuckDBSettings,
  memory: MemoryDatabase,
  options: OpenOptions,
): Promise<HeldInstance> {
  const { file, written } = settings;
  return waitFor(`the database ${written}`, options, async () => {
    try {
      return await (file === undefined ? tryMemory(settings, memory, options) : tryFile(settings, file, options));
    } catch (thrown) {
      const message = messageOf(thrown);
      const holder = lockHolder(message);
      if (holder) return { holder };
      if (message === CONFIG_REFUSED) {
        const name = await refusedSetting(settings);
        if (name) fail(`DuckDB cannot start with this value of the setting ${name}`);
        fail(`DuckDB does not know the storage_version ${settings.storageVersion}`, {
          hint: 'name one of its releases, such as v1.2.0, or latest',
        });
      }
      const hint = 'check that the path names a DuckDB file that you may read and write';
      return fail(`cannot open the database ${written}: ${message.replace(/^IO Error: /, '')}`, { hint }, 'failed');
    }
  });
}

async function tryMemory(
  settings: DuckDBSettings,
  memory: MemoryDatabase,
  { access }: OpenOptions,
): Promise<Attempt<HeldInstance>> {
  memory.instance ??= DuckDBInstance.create(':memory:', configOf(settings));
  const instance = await memory.instance;
  if (access === 'build') {
    if (memory.building) return { holder: THIS_PROCESS };
    memory.building = true;
  }
  const release = () => {
    if (access === 'build') memory.building = false;
  };
  return { got: { instance, needsGuard: access === 'read', release } };
}

async function tryFile(
  settings: DuckDBSettings,
  file: string,
  { access }: OpenOptions,
): Promise<Attempt<HeldInstance>> {
  const reading = access === 'read';
  if (reading && !fs.existsSync(file)) {
    const instance = await DuckDBInstance.create(`:memory:`, configOf(settings));
    return { got: { instance, needsGuard: true, release: () => instance.closeSync() } };
  }
  if (!reading) fs.mkdirSync(path.dirname(file), { recursive: true });
  const key = fs.existsSync(file)
    ? fs.realpathSync(file)
    : path.join(fs.realpathSync(path.dirname(file)), path.basename(file));
  const sharedBy = reading ? JSON.stringify(settings) : undefined;
  const known = openFiles.get(key);
  if (known && (!reading || known.sharedBy !== sharedBy)) return { holder: THIS_PROCESS };
  const config = { access_mode: 'READ_WRITE', ...configOf(settings), ...(reading && { access_mode: 'READ_ONLY' }) };
  const entry = known ?? { instance: DuckDBInstance.create(file, config), sharedBy, holders: 0 };
  openFiles.set(key, entry);
  entry.holders++;
  const instance = await entry.instance.catch((thrown: unknown) => {
    if (--entry.holders === 0) openFiles.delete(key);
    throw thrown;
  });
  const release = () => {
    if (--entry.holders > 0) return;
    openFiles.delete(key);
    instance.closeSync();
  };
  return { got: { instance, needsGuard: false, release } };
}

function configOf(settings: DuckDBSettings): Record<string, string> {
  return {
    autoinstall_known_extensions: 'false',
    default_block_size: String(settings.blockSize),
    storage_compatibility_version: settings.storageVersion,
    ...(settings.file === undefined && { temp_directory: path.join(settings.root, 'target', 'duckdb.tmp') }),
    ...Object.fromEntries(settings.config.map(([name, value]) => [name.toLowerCase(), value])),
  };
}

/** The client library does not say which setting it refused, so each of the user's is tried alone. */
async function refusedSetting({ config }: DuckDBSettings): Promise<string | undefined> {
  for (const [name, value] of config) {
    try {
      (await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false', [name]: value })).closeSync();
    } catch (thrown) {
      if (messageOf(thrown) === CONFIG_REFUSED) return name;
    }
  }
  return undefined;
}

function lockHolder(message: string): string | undefined {
  if (!/Could not set lock on file|File is already open in/.test(message)) return undefined;
  const [, program, pid] = /(?:held in|open in)\s+(.*?) \(PID (\d+)\)/.exec(message) ?? [];
  return pid === undefined ? 'another process' : `process ${pid} (${commandLine(pid) ?? program})`;
}

/** The program and its first plain arguments. Options and URLs are left out, as they may hold a password. */
function commandLine(pid: string): string | undefined {
  try {
    const [program = '', ...rest] = fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0');
    const end = rest.findIndex((argument) => !/^[\w./~][\w./~@-]*$/.test(argument));
    return [path.basename(program), ...rest.slice(0, Math.min(end, 4))].join(' ') || undefined;
  } catch {
    return undefined;
  }
}
