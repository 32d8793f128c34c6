import { setMaxListeners } from 'node:events';
import { error, fail, SlsbError, warning } from '../../diagnostics/index.js';
import type { SourceCall } from '../../project/index.js';
import { contentHash, type Entry, markOf, SourceCache } from './cache.js';
import type { FetchedSource, SourceContext } from './call.js';
import { atCall, describeFailure, forValue, withoutExcerpt } from './failures.js';
import { invoke, type Job } from './invoke.js';
import { type Invocation, readRequest, type SourceRequest, tableHash } from './request.js';
import { Scratch } from './scratch.js';
import { assemble, type Piece, readPieces } from './shape/assemble.js';
import { Traffic } from './traffic.js';

interface Outcome {
  readonly hash: string;
  readonly pieces: readonly Piece[];
}

export async function fetchSource(call: SourceCall, context: SourceContext): Promise<FetchedSource> {
  const startedAt = Date.now();
  const stop = new AbortController();
  const interrupt = () => stop.abort();
  setMaxListeners(0, stop.signal);
  context.signal?.addEventListener('abort', interrupt);
  const keys = new Set<string>();
  let scratch: Scratch | undefined;
  try {
    context.signal?.throwIfAborted();
    const request = await readRequest(call, context);
    const cache = new SourceCache(context.root, call.name);
    scratch = new Scratch(cache.folder);
    const job: Job = { request, context, scratch, signal: stop.signal, warnings: [], keys };
    const outcomes = await eachInvocation(request, stop, (invocation) =>
      Traffic.of(context.secrets).alone(invocation.key, () => obtain(invocation, job, cache, startedAt)),
    );
    const pieces = outcomes.flatMap((outcome) => outcome.pieces);
    const data = await assemble(pieces, request, job.warnings);
    const hashes = outcomes.map(({ hash }) => hash);
    const distinct = new Map(job.warnings.map((doubt) => [doubt.message, atCall(doubt, call, context.secrets)]));
    const dispose = () => job.scratch.remove();
    return { data, hash: tableHash(request, hashes), warnings: [...distinct.values()], dispose };
  } catch (thrown) {
    await scratch?.remove();
    const causes = context.signal?.aborted ? [error('interrupted')] : describeFailure(thrown);
    const diagnostics = causes.map((cause) =>
      atCall(keys.size > 0 ? withoutExcerpt(cause) : cause, call, context.secrets),
    );
    throw new SlsbError(diagnostics, 'failed');
  } finally {
    context.signal?.removeEventListener('abort', interrupt);
  }
}

export async function cachedSourceHash(call: SourceCall, context: SourceContext): Promise<string | undefined> {
  // A call that is wrong has no hash. Fetching it gives the error.
  const request = await readRequest(call, context).catch(() => undefined);
  if (!request) return undefined;
  const cache = new SourceCache(context.root, call.name);
  const hashes: string[] = [];
  for (const { key } of request.invocations) {
    const entry = cache.find(key);
    if (!entry || !(context.offline || isFresh(entry, key, request, context))) return undefined;
    hashes.push(contentHash(entry));
  }
  return tableHash(request, hashes);
}

function isFresh(entry: Entry, key: string, request: SourceRequest, { env }: SourceContext): boolean {
  const age = Date.now() - entry.fetchedAt;
  const isSame = ([name, mark]: [string, string]) => markOf(key, env[name]) === mark;
  const keyMarks = Object.entries(entry.keyMarks).filter(([name]) => env[name]);
  const isSameEnvironment = [...keyMarks, ...Object.entries(entry.variableMarks)].every(isSame);
  return !request.refresh && age >= 0 && age < request.limits.cacheTtl && isSameEnvironment;
}

/** One invocation's rows. What is fetched enters the cache only after all of it has been read without fault. */
async function obtain(invocation: Invocation, job: Job, cache: SourceCache, startedAt: number): Promise<Outcome> {
  const { request, context, scratch, warnings } = job;
  const read = async (entry: Entry) => ({
    hash: contentHash(entry),
    pieces: await readPieces(entry.parts, invocation, request),
  });
  const found = cache.find(invocation.key);
  // Another call may have fetched the same while this one waited for its turn.
  const isNew = found && found.fetchedAt > startedAt && found.fetchedAt <= Date.now();
  const isUsable = found && (context.offline || isNew || isFresh(found, invocation.key, request, context));
  const cached = isUsable && cache.borrow(found, scratch);
  if (cached) return read(cached);
  if (context.offline) fail('this call is not in the cache', { hint: 'run once without --offline' });

  const { entry, holdsKey } = await invoke(invocation, job);
  const outcome = await read(entry);
  if (holdsKey) {
    cache.forget(invocation.key);
    warnings.push(warning('the rows hold a key that was used to fetch them, so they were not cached'));
  } else cache.store(invocation.key, entry);
  return outcome;
}

/** Runs several at a time. The first failure stops the rest, and is thrown when they have ended. */
async function eachInvocation(
  { invocations, limits, definition }: SourceRequest,
  stop: AbortController,
  work: (invocation: Invocation) => Promise<Outcome>,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  const queue = invocations.entries();
  let failure: SlsbError | undefined;
  const worker = async () => {
    for (const [at, invocation] of queue) {
      try {
        stop.signal.throwIfAborted();
        outcomes[at] = await work(invocation);
      } catch (thrown) {
        failure ??= new SlsbError(
          describeFailure(thrown, definition.module).map((cause) => forValue(cause, invocation)),
        );
        return stop.abort();
      }
    }
  };
  await Promise.all(Array.from({ length: limits.concurrency }, worker));
  if (failure) throw failure;
  return outcomes;
}
