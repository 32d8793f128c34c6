/** Calls `listener` if the signal aborts while `work` runs. */
export async function onAbort<T>(
  signal: AbortSignal | undefined,
  listener: () => unknown,
  work: () => Promise<T>,
): Promise<T> {
  signal?.addEventListener('abort', listener);
  return work().finally(() => signal?.removeEventListener('abort', listener));
}
