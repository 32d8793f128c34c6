import fs from 'node:fs';
import path from 'node:path';
import { fail } from '../../diagnostics/index.js';
import type { SourceCall } from '../../project/index.js';
import { parseSeedOptions, SEED_OPTION_KEYS } from '../seeds/options.js';
import type { SourceContext } from './call.js';
import { type Definition, defineFunction } from './definition.js';
import { digestOf, scanFile } from './digests.js';
import { FORMATS, type Reading } from './files/part.js';
import { LIMIT_KEYS, overrideLimits } from './limits.js';
import { type ParamValue, readParamList, substitute } from './param-list.js';
import { readShaping, SHAPING_KEYS, type Shaping } from './shape/shaping.js';
import type { SourceArguments, SourceLimits } from './source-function.js';
import { Values } from './values.js';

/** One run of a function: the whole call, or its share for one value of `paramlist`. */
export interface Invocation {
  readonly args: SourceArguments;
  /** Stands for all that decides what is fetched. It names the entry in the cache. */
  readonly key: string;
  readonly param?: { readonly placeholder: string; readonly value: ParamValue };
}

/** A call, checked and taken apart. */
export interface SourceRequest {
  readonly definition: Definition;
  /** The function's own arguments, with any placeholder still in them. */
  readonly args: SourceArguments;
  readonly invocations: readonly Invocation[];
  readonly limits: SourceLimits;
  readonly reading: Reading;
  readonly shaping: Shaping;
  readonly paramColumn: string | undefined;
  readonly refresh: boolean;
}

/** Raise it when the same call and the same response would give other files or other rows. */
const FORMAT_VERSION = 1;
const CALL_KEYS = ['paramlist', 'paramcolumn', 'refreshcache', ...SHAPING_KEYS];
/** A function that lists one of these among its parameters takes it over. */
const OVERRIDABLE_KEYS = ['format', 'member', ...SEED_OPTION_KEYS, ...LIMIT_KEYS];

export async function readRequest(call: SourceCall, context: SourceContext): Promise<SourceRequest> {
  const definition = await defineFunction(call.name, context);
  const { args, shared } = splitArguments(call, definition.source.parameters);
  const options = new Values(shared);
  const list = readParamList(options, args);
  const paramColumn = options.text('paramcolumn');
  if (paramColumn !== undefined && !list) fail('paramcolumn needs paramlist or paramquery');
  const reading = {
    format: options.choice('format', FORMATS),
    member: options.text('member'),
    options: parseSeedOptions(mapBigints(shared)),
  };

  const { source, settings, module } = definition;
  // Each file is hashed once, however many invocations name it.
  const hashes = new Map<string, string | null>();
  const unpacking = [reading.format, reading.member, reading.options.rowsPath, reading.options.encoding];
  const invocations: Invocation[] = [];
  for (const param of list?.values.map((value) => ({ placeholder: list.placeholder, value })) ?? [undefined]) {
    const own = param ? substitute(args, param.placeholder, param.value) : args;
    const inputs = source.inputs?.(own, settings) ?? [];
    for (const name of inputs)
      if (!hashes.has(name)) hashes.set(name, await fileHash(path.resolve(context.root, name)));
    const files = inputs.map((name) => hashes.get(name));
    const key = digestOf([FORMAT_VERSION, call.name, own, settings, module?.hash, files, unpacking]);
    invocations.push({ args: own, key, param });
  }
  const limits = overrideLimits(definition.limits, options);
  const refresh = options.flag('refreshcache') ?? false;
  return { definition, args, invocations, limits, reading, shaping: readShaping(options), paramColumn, refresh };
}

/** The hash of a call's table, from those of its invocations' results. The order of the values plays no part. */
export function tableHash(request: SourceRequest, resultHashes: readonly string[]): string {
  const { invocations, reading, shaping, paramColumn, definition, args } = request;
  const results = resultHashes.map((hash, at) => digestOf([hash, paramColumn && invocations[at]?.param?.value]));
  const columns = results.length === 0 && definition.source.columns?.(args);
  return digestOf([FORMAT_VERSION, results.sort(), reading, shaping, paramColumn, columns]);
}

function splitArguments({ positional, named }: SourceCall, parameters: readonly string[] | undefined) {
  const isShared = (key: string) =>
    CALL_KEYS.includes(key) || (OVERRIDABLE_KEYS.includes(key) && !parameters?.includes(key));
  if (parameters) {
    const listed = [...parameters, ...CALL_KEYS, 'format', 'rows_path', 'column_types', 'cache_ttl'];
    new Values(named).allowOnly([...parameters, ...CALL_KEYS, ...OVERRIDABLE_KEYS], 'argument', [...new Set(listed)]);
  }
  const byPosition = positional.map((value, at) => {
    const name = parameters?.[at];
    const hint = parameters ? undefined : 'name the arguments, or list them as "parameters" in the module';
    if (name === undefined) fail(`too many arguments: it takes ${parameters?.length ?? 'none'} by position`, { hint });
    if (Object.hasOwn(named, name)) fail(`${name} is given twice, by position and by name`);
    return [name, value] as const;
  });
  const entries = Object.entries(named);
  return {
    args: Object.fromEntries([...byPosition, ...entries.filter(([key]) => !isShared(key))]),
    shared: Object.fromEntries(entries.filter(([key]) => isShared(key))),
  };
}

/** The seed options are made for YAML, which has no bigint. */
function mapBigints(values: SourceArguments): Record<string, unknown> {
  return JSON.parse(JSON.stringify(values, (_key, item) => (typeof item === 'bigint' ? String(item) : item)));
}

/** What is not a file has no hash. */
async function fileHash(file: string): Promise<string | null> {
  const stats = await fs.promises.stat(file).catch(() => undefined);
  return stats?.isFile() ? (await scanFile(file)).hash : null;
}
