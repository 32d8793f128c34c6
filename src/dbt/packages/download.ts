import { fail, messageOf, type Span } from '../../diagnostics/index.js';

const MOST_BYTES = 200 * 1024 * 1024;
const TIMEOUT_MS = 120_000;

/** The body at an HTTP URL, or nothing if the server has none there. */
export async function download(address: string, span: Span, signal?: AbortSignal): Promise<Buffer | undefined> {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  if (!url || !/^https?:$/.test(url.protocol))
    return fail('a package is downloaded from an http or https URL', { span });
  const shown = url.origin + url.pathname;
  try {
    const login = url.username && btoa(`${decodeURIComponent(url.username)}:${decodeURIComponent(url.password)}`);
    const response = await fetch(shown + url.search, {
      headers: login ? { authorization: `Basic ${login}` } : {},
      signal: AbortSignal.any([AbortSignal.timeout(TIMEOUT_MS), ...(signal ? [signal] : [])]),
    });
    if (!response.ok) await response.body?.cancel();
    if (response.status === 404) return undefined;
    if (!response.ok) throw new Error(`the server answered ${response.status}`);
    const chunks: Uint8Array[] = [];
    let size = 0;
    for await (const chunk of response.body ?? []) {
      size += chunk.length;
      if (size > MOST_BYTES) throw new Error('it is over the limit of 200 MiB');
      chunks.push(chunk);
    }
    return Buffer.concat(chunks);
  } catch (thrown) {
    const cause = thrown instanceof Error && thrown.cause ? thrown.cause : thrown;
    return fail(`cannot download ${shown}: ${messageOf(cause)}`, { span }, 'failed');
  }
}
