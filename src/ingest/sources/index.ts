import type { SourceCall } from '../../project/index.js';
import type { FetchedSource, SourceContext } from './call.js';

export type * from './call.js';

export const BUILT_IN_SOURCE_FUNCTIONS: readonly string[] = ['http', 's3', 'fred', 'edgar', 'kaggle', 'command'];

/** The call's rows, from the cache if that is fresh. A failure is a `SlsbError` of kind `failed` at the call. */
export async function fetchSource(call: SourceCall, context: SourceContext): Promise<FetchedSource> {
  return (await import('./run.js')).fetchSource(call, context);
}

/** The hash that `fetchSource` would give, if it would give it without fetching. Writes nothing. */
export async function cachedSourceHash(call: SourceCall, context: SourceContext): Promise<string | undefined> {
  return (await import('./run.js')).cachedSourceHash(call, context);
}
