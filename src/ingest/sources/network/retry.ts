import { setTimeout as sleep } from 'node:timers/promises';
import { type DiagnosticParts, fail, onAbort } from '../../../diagnostics/index.js';
import { isMapping } from '../../../project/index.js';
import { seconds } from '../limits.js';
import type { SourceTools } from '../source-function.js';

const FIRST_PAUSE = 500;
/** A limit on requests is mostly counted by the minute, so a refusal calls for longer pauses. */
const FIRST_PAUSE_WHEN_LIMITED = 4000;
const LONGEST_PAUSE = 60_000;
export const LONGEST_RETRY_AFTER = 300_000;

const PASSING_STATUSES = new Set([408, 429, 500, 502, 503, 504]);
const PASSING_CODES = /^(ECONN(RESET|REFUSED|ABORTED)|EPIPE|ETIMEDOUT|EAI_AGAIN|E(NET|HOST)UNREACH|Z_BUF_ERROR)$/;

/** A failure that may be gone at the next attempt. */
export class PassingFailure extends Error {
  constructor(
    message: string,
    readonly facts: DiagnosticParts & { readonly status?: number; readonly retryAfter?: number } = {},
  ) {
    super(message);
  }
}

export function isPassingStatus(status: number | undefined): boolean {
  return PASSING_STATUSES.has(status ?? 0);
}

/** Throws a connection's error as a `PassingFailure` or, if trying again cannot help, as a final one. */
export function failConnection(thrown: unknown, subject: string): never {
  const { code, message } = isMapping(thrown) ? thrown : { code: undefined, message: thrown };
  const isCut = message === 'aborted' || code === 'Z_BUF_ERROR';
  const text = isCut ? `the response from ${subject} was cut short` : `cannot get ${subject}: ${message || code}`;
  if (PASSING_CODES.test(String(code))) throw new PassingFailure(text);
  return fail(text);
}

/** Milliseconds, from a number of seconds or a date. */
export function parseRetryAfter(header: string | undefined): number | undefined {
  if (header === undefined) return undefined;
  const wait = /^\d+(\.\d+)?$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

export async function retrying<T>({ limits, signal, log }: SourceTools, attempt: () => Promise<T>): Promise<T> {
  for (let attempts = 1; ; attempts++) {
    try {
      return await attempt();
    } catch (thrown) {
      signal.throwIfAborted();
      if (!(thrown instanceof PassingFailure)) throw thrown;
      const { status, retryAfter, ...parts } = thrown.facts;
      if (attempts > limits.retries) fail(thrown.message + (attempts > 1 ? ` (tried ${attempts} times)` : ''), parts);
      if (retryAfter !== undefined && retryAfter > LONGEST_RETRY_AFTER) {
        fail(`${thrown.message}, and asks for a wait of ${seconds(retryAfter)}`, { ...parts, hint: 'try again later' });
      }
      const backOff = (status === 429 ? FIRST_PAUSE_WHEN_LIMITED : FIRST_PAUSE) * 2 ** (attempts - 1);
      const pause = retryAfter ?? Math.min(LONGEST_PAUSE, backOff * (1 + Math.random() / 4));
      log(`${thrown.message}; trying again in ${seconds(pause)}`);
      await sleep(pause, undefined, { signal });
    }
  }
}

/** Runs one attempt, which is aborted when `progress` has not been called for the length of `timeout`. */
export async function watchingSilence<T>(
  tools: SourceTools,
  subject: string,
  attempt: (signal: AbortSignal, progress: () => void) => Promise<T>,
): Promise<T> {
  tools.signal.throwIfAborted();
  const stop = new AbortController();
  const abort = () => stop.abort();
  const timer = setTimeout(abort, tools.limits.timeout);
  try {
    return await onAbort(tools.signal, abort, () => attempt(stop.signal, () => void timer.refresh()));
  } catch (thrown) {
    if (!stop.signal.aborted) throw thrown;
    const hint = 'raise timeout if the server needs longer';
    throw new PassingFailure(`${subject} sent nothing for ${seconds(tools.limits.timeout)}`, { hint });
  } finally {
    clearTimeout(timer);
  }
}
