import fs from 'node:fs';
import { type Diagnostic, fail, onAbort, warning } from '../../diagnostics/index.js';
import { type Entry, markOf } from './cache.js';
import type { SourceContext } from './call.js';
import { scanFile } from './digests.js';
import type { StoredPart } from './files/part.js';
import { partsOf } from './files/results.js';
import { seconds } from './limits.js';
import { Downloader } from './network/download.js';
import type { Invocation, SourceRequest } from './request.js';
import type { Scratch } from './scratch.js';
import type { SourceTools } from './source-function.js';
import { Traffic } from './traffic.js';

/** One call on its way to a table. */
export interface Job {
  readonly request: SourceRequest;
  readonly context: SourceContext;
  readonly scratch: Scratch;
  readonly signal: AbortSignal;
  readonly warnings: Diagnostic[];
  /** The keys that the function has used so far, also as they are spelt in a URL. */
  readonly keys: Set<string>;
}

/** A shorter value turns up in data by chance. */
const SHORTEST_SOUGHT_KEY = 8;

/** Runs the function, and turns what it gives into files. `holdsKey` tells whether one of its keys is in them. */
export async function invoke(invocation: Invocation, job: Job): Promise<{ entry: Entry; holdsKey: boolean }> {
  const { request, context, scratch, keys } = job;
  const { definition, limits, reading } = request;
  const keyMarks: Record<string, string> = {};
  const variableMarks: Record<string, string> = {};
  const stop = new AbortController();
  const tools: SourceTools = {
    settings: definition.settings,
    limits,
    root: context.root,
    env: context.env,
    signal: stop.signal,
    variable(name) {
      variableMarks[name] = markOf(invocation.key, context.env[name]);
      return context.env[name] || undefined;
    },
    secret(name, hint) {
      const value = context.env[name]?.trim() || fail(`the environment variable ${name} is not set`, { hint });
      tools.hide(value);
      keyMarks[name] = markOf(invocation.key, value);
      return value;
    },
    hide(value) {
      context.secrets.add(value);
      if (value !== '') keys.add(value).add(encodeURIComponent(value));
    },
    download: (url, options) =>
      new Downloader(tools, Traffic.of(context.secrets), context.secrets, keys).get(url, options),
    temporaryFile: () => scratch.newFile(),
    log: (text) => context.log(context.secrets.hide(`${definition.name}(): ${text}`)),
    warn: (message, hint) => void job.warnings.push(warning(message, { hint })),
  };

  const parts = await withinTime(limits.timeLimit, job.signal, stop, async () => {
    const result = await definition.source.fetch(structuredClone(invocation.args), tools);
    return partsOf(result, reading, tools, scratch);
  });
  const sought = [...keys].filter(({ length }) => length >= SHORTEST_SOUGHT_KEY);
  const stored: StoredPart[] = [];
  let holdsKey = false;
  for (const part of parts) {
    const { hash, holds } = await scanFile(part.file, sought);
    holdsKey ||= holds;
    stored.push({ ...part, name: context.secrets.hide(part.name), hash, size: fs.statSync(part.file).size });
  }
  return { entry: { fetchedAt: Date.now(), parts: stored, keyMarks, variableMarks }, holdsKey };
}

/** Gives up on `work` even if it pays no heed to `stop`, which fires when it ends in any way. */
async function withinTime<T>(limit: number, signal: AbortSignal, stop: AbortController, work: () => Promise<T>) {
  signal.throwIfAborted();
  let giveUp = (): void => {};
  const givenUp = new Promise<void>((resolve) => {
    giveUp = resolve;
  }).then(() => {
    signal.throwIfAborted();
    return fail(`it did not finish within ${seconds(limit)}`, { hint: 'raise time_limit if it needs longer' });
  });
  const timer = setTimeout(giveUp, limit);
  try {
    return await onAbort(signal, giveUp, () => Promise.race([givenUp, work()]));
  } finally {
    clearTimeout(timer);
    stop.abort();
  }
}
